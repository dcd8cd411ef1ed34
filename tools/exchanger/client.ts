import { once } from "node:events";
import { readSync } from "node:fs";
import { connect } from "node:net";
import { nodeHost } from "../../hosts/node/host.js";
import { MAX_CHUNK } from "../../modules/compat/exchanger-channel.js";
import { exchangerClient, PakeError } from "../../modules/index.js";
import { checkBytes } from "../../modules/support/error.js";
import { openRegularFile } from "../io/files.js";
import { progressBar } from "../io/progress.js";
import { optionsFrom, streamOver, type SuiteFlags, warn } from "./common.js";

interface ClientFlags extends SuiteFlags {
  p: string;
  A: string;
  P: number;
  m: string;
  f?: string;
}

export async function clientCommand(flags: ClientFlags): Promise<void> {
  const message = Buffer.from(`${flags.m}\0`);
  checkBytes("the message, with its NUL,", message, 1, MAX_CHUNK);
  const file = flags.f === undefined ? undefined : openRegularFile(flags.f);
  warn();
  const socket = connect({ host: flags.A, port: flags.P, noDelay: true });
  const stream = streamOver(socket);
  try {
    await once(socket, "connect").catch((error) => {
      throw new PakeError("NO_ANSWER", `cannot reach ${flags.A}:${flags.P} (${error.code})`);
    });
    const channel = await exchangerClient(nodeHost, stream, flags.p, optionsFrom(flags));
    await channel.send({ type: "message", data: message, more: !!file });
    const progress = progressBar("Sending the file");
    for (let sent = 0, more = !!file; file && more;) {
      const data = Buffer.alloc(Math.min(MAX_CHUNK, file.size - sent));
      if (data.length && readSync(file.fd, data) !== data.length)
        throw new Error("the file became shorter while it was sent");
      more = (sent += data.length) < file.size;
      await channel.send({ type: "file", data, more });
      progress(sent, file.size);
    }
    channel.close();
    console.log(`The message ${file ? "and the file were" : "was"} delivered.`);
  } finally {
    socket.destroy();
  }
}
