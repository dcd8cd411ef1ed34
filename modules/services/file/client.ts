// The commissioner's side of the file service.
import type { Session } from "../../commissioner/session.js";
import { encodeText } from "../../support/bytes.js";
import { checkBytes, checkRange } from "../../support/error.js";
import { encodeTlv } from "../../wire/tlv.js";
import { beginTransfer, sendBytes } from "../transfer/client.js";
import { baseName, FileEndpoint, MAX_FILE_NAME_SIZE } from "./messages.js";

export interface OutgoingFile {
  name: string;
  /** In bytes, below 4 GiB. */
  size: number;
  /** In pieces of any size. */
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  onProgress?(sent: number, size: number): void;
}

export function encodeFileHeader(path: string, size: number): Uint8Array {
  const name = baseName(path);
  checkBytes("the file's name", encodeText(name), 1, MAX_FILE_NAME_SIZE);
  checkRange("the file's size", size, 0, 0xffffffff);
  return encodeTlv([name, size, true]);
}

/** Resolves with the file's SHA-256, once the device has checked it. A later file on the session ends this one. */
export async function sendFile(
  session: Session,
  { name, size, content, onProgress }: OutgoingFile,
): Promise<Uint8Array> {
  const header = encodeFileHeader(name, size);
  const checkNewest = beginTransfer(session);
  const terms = await session.call(FileEndpoint.Open, header);
  checkNewest();
  const hash = session.wire.crypto.use("sha256").start();
  try {
    await sendBytes(session, {
      endpoint: FileEndpoint.Write,
      terms,
      content,
      onPiece(bytes) {
        checkNewest();
        hash.update(bytes);
      },
      onProgress: (sent) => onProgress?.(sent, size),
    });
    checkNewest();
    const digest = new Uint8Array(32);
    hash.finish(digest);
    await session.call(FileEndpoint.Close, digest);
    return digest;
  } finally {
    hash.cancel();
  }
}
