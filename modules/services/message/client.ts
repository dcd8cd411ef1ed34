import type { Session } from "../../commissioner/session.js";
import { MAX_DATA_SIZE } from "../../session/requests.js";
import { encodeText } from "../../support/bytes.js";
import { checkBytes } from "../../support/error.js";
import { MESSAGE } from "./messages.js";

export function encodeMessageText(text: string): Uint8Array {
  const bytes = encodeText(text);
  checkBytes("a message", bytes, 0, MAX_DATA_SIZE);
  return bytes;
}

/** Resolves once the device has taken the text, which is at most 1,024 bytes of UTF-8. */
export async function sendMessage(session: Session, text: string): Promise<void> {
  await session.call(MESSAGE, encodeMessageText(text));
}
