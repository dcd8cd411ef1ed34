// The two fragments that open a BTP session.
import { btpError, type BtpTerms } from "./btp.js";

const FLAGS = 0x65;
const OPCODE = 0x6c;
const VERSION = 4;
const ATT_HEADER = 3;
const MIN_MTU = 23;
const MAX_MTU = 247;
const WINDOW = 6;
/** With less, two peers could each wait for the other's acknowledgement. */
const MIN_WINDOW = 2;

export const HANDSHAKE_LIMIT = 15_000;

/** `mtu` is the ATT MTU, or 0 if it is not known, as in a browser. */
export function encodeBtpRequest(mtu: number): Uint8Array {
  return Uint8Array.of(FLAGS, OPCODE, VERSION, 0, 0, 0, mtu, mtu >> 8, WINDOW);
}

/** The terms for a request, given the MTU as the peripheral knows it. */
export function termsFor(request: Uint8Array, mtu: number): BtpTerms {
  if (request.length !== 9 || request[0] !== FLAGS || request[1] !== OPCODE)
    throw btpError("its first write is no handshake");
  if (!request.subarray(2, 6).some((pair) => (pair & 15) === VERSION || pair >> 4 === VERSION))
    throw btpError("it has no version in common");
  if (request[8] < MIN_WINDOW) throw btpError("its window is too small");
  const claimed = request[6] | (request[7] << 8);
  const known = mtu && claimed ? Math.min(mtu, claimed) : mtu || claimed;
  return {
    fragmentSize: Math.min(Math.max(known, MIN_MTU), MAX_MTU) - ATT_HEADER,
    window: Math.min(request[8], WINDOW),
  };
}

export function encodeBtpResponse({ fragmentSize, window }: BtpTerms): Uint8Array {
  return Uint8Array.of(FLAGS, OPCODE, VERSION, fragmentSize, 0, window);
}

export function decodeBtpResponse(response: Uint8Array, mtu: number): BtpTerms {
  const size = response[3] | (response[4] << 8);
  const window = response[5];
  if (response.length !== 6 || response[0] !== FLAGS || response[1] !== OPCODE || (response[2] & 15) !== VERSION)
    throw btpError("the device's first indication is no handshake");
  if (size < MIN_MTU - ATT_HEADER || window < MIN_WINDOW) throw btpError("the device chose terms that cannot work");
  return { fragmentSize: mtu ? Math.min(size, Math.max(mtu, MIN_MTU) - ATT_HEADER) : size, window };
}
