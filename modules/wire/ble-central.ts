// A commissioner's link over GATT.
import { pack } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import { type Clock, Timer } from "../support/timer.js";
import { Btp } from "./btp-handshake.js";
import { btpError, BtpSession, type BtpTerms } from "./btp.js";
import type { Link } from "./link.js";

const PEER = "the Bluetooth device";
const MAX_TRIES = 3;
/** Between tries, for the device to advertise again. */
const PAUSE = 500;

/** A connection to a device's service. */
export interface GattClient {
  /** The ATT MTU, or 0 if the platform does not tell. */
  readonly mtu: number;
  /** Whether the device has the fast characteristic, and `write` and `subscribe` use it in place of C1 and C2. */
  readonly isFast?: boolean;
  /** To C1, with a response. A fast one has none, and resolves when the platform has room for the next. */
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
    timer.start(Btp.HandshakeLimit);
    // The response can come while the subscription is still being written, and nothing else may be until that is done.
    const subscribed = client
      .write(encodeBtpRequest(client.mtu, client.isFast))
      .then(() => client.subscribe(onIndication, end));
    subscribed.catch(() => end());
  });
}

/** `mtu` is the ATT MTU, or 0 if it is not known, as in a browser. */
export function encodeBtpRequest(mtu: number, isFast = false): Uint8Array {
  return pack(1, Btp.Flags, 1, Btp.Opcode, 4, Btp.Version, 2, mtu, 1, isFast ? Btp.FastWindow : Btp.Window);
}

export function decodeBtpResponse(response: Uint8Array, mtu: number): BtpTerms {
  const size = response[3] | (response[4] << 8);
  const window = response[5];
  if (
    response.length !== 6 ||
    response[0] !== Btp.Flags ||
    response[1] !== Btp.Opcode ||
    (response[2] & 15) !== Btp.Version
  )
    throw btpError("the device's first indication is no handshake");
  if (size < Btp.MinMtu - Btp.AttHeader || window < Btp.MinWindow)
    throw btpError("the device chose terms that cannot work");
  return { fragmentSize: mtu ? Math.min(size, Math.max(mtu, Btp.MinMtu) - Btp.AttHeader) : size, window };
}
