// What libexchanger's two programs share.
import type { Socket } from "node:net";
import { type ByteStream, type ExchangerOptions, PakeError } from "../../modules/index.js";
import type { CurveName } from "./files.js";

const SILENCE_LIMIT = 10_000;

/** As commander names one-letter options. */
export interface SuiteFlags {
  G: CurveName;
  H: "sha256" | "sha512";
  M?: "hmac" | "cmac";
  c?: string;
  s?: string;
  a?: string;
}

export function optionsFrom({ G, H, M, c, s, a }: SuiteFlags): ExchangerOptions {
  return { curve: G, hash: H, mac: M, client: c, server: s, aad: a };
}

export function warn(): void {
  console.error("libexchanger's data channel is unauthenticated CBC: whoever is on the path can change what is sent.");
}

/** The peer has ten seconds from each write of ours to send all that we wait for. */
export function streamOver(socket: Socket): ByteStream {
  const silent = (): unknown =>
    socket.destroy(new PakeError("NO_ANSWER", `the peer was silent for ${SILENCE_LIMIT / 1000} seconds`));
  const timer = setTimeout(silent, SILENCE_LIMIT);
  const chunks = socket
    .on("error", () => {})
    .on("close", () => clearTimeout(timer))
    .iterator({ destroyOnReturn: false });
  return {
    write(bytes) {
      timer.refresh();
      socket.write(bytes);
    },
    read: () =>
      chunks.next().then(
        ({ value }) => value,
        (error) => (error.code === "ECONNRESET" ? undefined : Promise.reject(error)),
      ),
  };
}
