// Matter's QR payload: "MT:" and 88 bits in base 38.
import { checkRange, invalid } from "../support/error.js";

const ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-.";
const SIZE = 11;

export interface QrPayload {
  vendorId: number;
  productId: number;
  flow: number;
  /** A mask: 1 soft access point, 2 BLE, 4 on the network. */
  discovery: number;
  discriminator: number;
  passcode: number;
}

/** The fields and their widths, from the least significant bit, after three bits of version. */
function layout(): [keyof QrPayload, number][] {
  return [
    ["vendorId", 16],
    ["productId", 16],
    ["flow", 2],
    ["discovery", 8],
    ["discriminator", 12],
    ["passcode", 27],
  ];
}

export function encodeQrPayload(payload: QrPayload): string {
  const bytes = new Uint8Array(SIZE + 1);
  let at = 3;
  for (const [name, width] of layout()) {
    checkRange(`the ${name}`, payload[name], 0, 2 ** width - 1);
    for (let bit = 0; bit < width; bit++, at++) bytes[at >> 3] |= ((payload[name] >> bit) & 1) << (at & 7);
  }
  let text = "MT:";
  for (let i = 0; i < SIZE; i += 3) {
    let group = bytes[i] | (bytes[i + 1] << 8) | (bytes[i + 2] << 16);
    for (let count = i + 3 > SIZE ? 4 : 5; count--; group = Math.floor(group / 38)) text += ALPHABET[group % 38];
  }
  return text;
}

/** Passes over optional data after the fixed fields. */
export function decodeQrPayload(text: string): QrPayload {
  const bytes: number[] = [];
  for (let from = 3; from < text.length; from += 5) {
    const characters = text.slice(from, from + 5);
    const size = [0, 0, 1, 0, 2, 3][characters.length];
    let group = 0;
    for (let i = characters.length; i--;) {
      const digit = ALPHABET.indexOf(characters[i]);
      if (digit < 0) throw invalid(`character ${from + i + 1} of the QR payload is none of 0-9, A-Z, "-" and "."`);
      group = group * 38 + digit;
    }
    if (!size || group >= 256 ** size) throw invalid("the QR payload is cut short or damaged");
    for (let i = 0; i < size; i++) bytes.push((group >> (8 * i)) & 0xff);
  }
  if (bytes.length < SIZE) throw invalid("the QR payload is cut short");
  if (bytes[0] & 7) throw invalid(`the QR payload has version ${bytes[0] & 7}; only 0 is known`);
  const payload = {} as QrPayload;
  let at = 3;
  for (const [name, width] of layout()) {
    payload[name] = 0;
    for (let bit = 0; bit < width; bit++, at++) payload[name] |= ((bytes[at >> 3] >> (at & 7)) & 1) << bit;
  }
  return payload;
}
