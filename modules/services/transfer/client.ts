// The commissioner's side of a transfer.
import type { Session } from "../../commissioner/session.js";
import { MAX_DATA_SIZE } from "../../session/requests.js";
import { Sender, superseded } from "./client-sender.js";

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

/**
 * Comes before the request that asks for terms. It ends the transfer before, which would take the new one's receipts
 * for its own. The function that it gives throws once yet another has begun.
 */
export function beginTransfer(session: Session): () => void {
  const count = ++session.transferCount;
  session.transfer?.onEnd(superseded());
  return () => {
    if (session.transferCount !== count) throw superseded();
  };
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
        // A lost request or response comes again with its old counter. Behind 32 newer ones it would count as a replay.
        if (session.isLossy) await session.callsEnded;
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
