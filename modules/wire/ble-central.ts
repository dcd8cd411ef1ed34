// A commissioner's link over GATT.
import { PakeError } from "../support/error.js";
import { type Clock, Timer } from "../support/timer.js";
import { decodeBtpResponse, encodeBtpRequest, HANDSHAKE_LIMIT } from "./btp-handshake.js";
import { BtpSession } from "./btp.js";
import type { Link } from "./link.js";

const PEER = "the Bluetooth device";
const MAX_TRIES = 3;
/** Between tries, for the device to advertise again. */
const PAUSE = 500;

/** A connection to a device's service. */
export interface GattClient {
  /** The ATT MTU, or 0 if the platform does not tell. */
  readonly mtu: number;
  /** To C1, with a response. */
  write(fragment: Uint8Array): Promise<void>;
  /** To C2. `onDisconnect` is for the end of the connection. */
  subscribe(onIndication: (fragment: Uint8Array) => void, onDisconnect: () => void): Promise<void>;
  disconnect(): void;
}

/**
 * Does BTP's handshake. The link owns the connection from then on, also if that fails. Given a function that
 * connects, it tries three times, as a first connection often fails.
 */
export async function connectBle(clock: Clock, client: GattClient | (() => Promise<GattClient>)): Promise<Link> {
  if (typeof client !== "function") return openBtp(clock, client);
  for (let tries = 1; ; tries++) {
    try {
      return await openBtp(clock, await client());
    } catch (error) {
      // Any other error of ours is an answer, and would be the same again.
      const passing = !(error instanceof PakeError) || error.code === "CLOSED" || error.code === "NO_ANSWER";
      if (!passing || tries === MAX_TRIES) throw error;
    }
    await new Promise<void>((resolve) => clock.set(resolve, PAUSE));
  }
}

function openBtp(clock: Clock, client: GattClient): Promise<Link> {
  return new Promise((resolve, reject) => {
    let session: BtpSession | undefined;
    let receive: ((bytes: Uint8Array, peer: string) => void) | undefined;
    let lose: ((peer: string) => void) | undefined;
    let ended = false;

    function end(cause: unknown = new PakeError("CLOSED", "the Bluetooth connection was lost")): void {
      if (ended) return;
      ended = true;
      timer.stop();
      session?.end();
      client.disconnect();
      reject(cause);
      lose?.(PEER);
    }

    const link: Link = {
      peers: [PEER],
      isReliable: () => true,
      send: (bytes) => session?.send(bytes),
      close: () => session?.close(),
      listen(receiver, loser) {
        [receive, lose] = [receiver, loser];
      },
    };

    function onIndication(fragment: Uint8Array): void {
      if (session || ended) return session?.receive(fragment);
      try {
        const pipe = {
          disconnect: end,
          send: (bytes: Uint8Array, done: () => void) =>
            void subscribed.then(() => client.write(bytes)).then(done, () => end()),
        };
        session = new BtpSession(clock, pipe, decodeBtpResponse(fragment, client.mtu), {
          onMessage: (message) => receive?.(message, PEER),
          onEnd: end,
        });
        timer.stop();
        resolve(link);
      } catch (error) {
        end(error);
      }
    }

    const timer = new Timer(clock, () => end(new PakeError("NO_ANSWER", "the device did not answer over Bluetooth")));
    timer.start(HANDSHAKE_LIMIT);
    // The response can come while the subscription is still being written, and nothing else may be until that is done.
    const subscribed = client.write(encodeBtpRequest(client.mtu)).then(() => client.subscribe(onIndication, end));
    subscribed.catch(() => end());
  });
}
