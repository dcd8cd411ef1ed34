// The commissioner's side of a transfer.
import type { Session } from "../../commissioner/session.js";
import { MAX_DATA_SIZE } from "../../session/requests.js";
import { Sender } from "./sender.js";

export interface OutgoingBytes {
  /** It takes the next bytes. */
  endpoint: string;
  /** From the device's `receiveBytes`. If they are empty, each piece is a request. */
  terms: Uint8Array;
  /** From the first byte, in pieces of any size. */
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  /** So many bytes are passed over. */
  offset?: number;
  /** Sees each piece before it is sent. */
  onPiece?(bytes: Uint8Array): void;
  /** How far the endpoint has come, from the first byte. */
  onProgress?(position: number): unknown;
}

/** Resolves once the endpoint has taken every byte. */
export async function sendBytes(session: Session, outgoing: OutgoingBytes): Promise<void> {
  const { endpoint, terms, content, offset = 0, onPiece, onProgress } = outgoing;
  const sender = terms.length ? new Sender(session, terms) : undefined;
  /** Where each piece ends that has been sent and not yet reported. */
  const ends: number[] = [];

  /** Reports the pieces that were taken, and waits until no more than so many are under way. */
  async function settle(limit: number): Promise<void> {
    for (;;) {
      if (ends.length > (sender?.underWay ?? 0)) {
        const end = ends.shift() as number;
        await onProgress?.(end);
      } else if (sender && ends.length > limit) await sender.advanced();
      else return;
    }
  }

  try {
    let start = 0;
    for await (const chunk of content) {
      for (let at = Math.max(0, offset - start); at < chunk.length; at += MAX_DATA_SIZE) {
        const bytes = chunk.subarray(at, at + MAX_DATA_SIZE);
        onPiece?.(bytes);
        if (sender) sender.send(bytes, at + MAX_DATA_SIZE < chunk.length);
        else await session.call(endpoint, bytes);
        ends.push(start + at + bytes.length);
        await settle(sender ? sender.window - 1 : 0);
      }
      start += chunk.length;
    }
    await settle(0);
  } finally {
    sender?.close();
  }
}
