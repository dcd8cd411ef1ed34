// XS spends some 400 instructions on each turn of a loop, so these leave the bytes to built-ins where they can.
import { invalid } from "./error.js";

export const EMPTY: Uint8Array = constant("");

/** Bytes for a module-level constant, which preload keeps in flash. */
export function constant(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

export function concat(...parts: Uint8Array[]): Uint8Array {
  let size = 0;
  for (let i = 0; i < parts.length; i++) size += parts[i].length;
  const whole = new Uint8Array(size);
  for (let i = parts.length; i--;) whole.set(parts[i], (size -= parts[i].length));
  return whole;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeText(text: string): Uint8Array {
  let binary: string;
  try {
    binary = unescape(encodeURIComponent(text));
  } catch {
    throw invalid("the text holds half of a surrogate pair");
  }
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

export function decodeText(bytes: Uint8Array): string {
  let binary = "";
  // In pieces, because each argument takes one of a device's few stack slots.
  for (let at = 0; at < bytes.length; at += 64)
    binary += String.fromCharCode.apply(undefined, bytes.subarray(at, at + 64) as unknown as number[]);
  try {
    return decodeURIComponent(escape(binary));
  } catch {
    throw invalid("the text is not UTF-8");
  }
}
