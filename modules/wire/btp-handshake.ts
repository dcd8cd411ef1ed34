// The two fragments that open a BTP session, as a peripheral has them.
import { pack, readUint } from "../support/bytes.js";
import { btpError, type BtpTerms } from "./btp.js";

export const enum Btp {
  Flags = 0x65,
  Opcode = 0x6c,
  Version = 4,
  AttHeader = 3,
  MinMtu = 23,
  MaxMtu = 247,
  Window = 6,
  /** On the fast characteristic: the pieces that a transfer has under way, and an acknowledgement. */
  FastWindow = 16,
  /** With less, two peers could each wait for the other's acknowledgement. */
  MinWindow = 2,
  /** In milliseconds. */
  HandshakeLimit = 15_000,
}

/** The terms for a request, given the MTU as the peripheral knows it. */
export function termsFor(request: Uint8Array, mtu: number, maxWindow: number = Btp.Window): BtpTerms {
  if (request.length !== 9 || request[0] !== Btp.Flags || request[1] !== Btp.Opcode)
    throw btpError("its first write is no handshake");
  // It lists up to eight versions, in four bits each.
  let versions = readUint(request, 2, 4);
  while (versions && (versions & 15) !== Btp.Version) versions >>>= 4;
  if (!versions) throw btpError("it has no version in common");
  if (request[8] < Btp.MinWindow) throw btpError("its window is too small");
  const claimed = readUint(request, 6, 2);
  const known = mtu && claimed ? Math.min(mtu, claimed) : mtu || claimed;
  return {
    fragmentSize: Math.min(Math.max(known, Btp.MinMtu), Btp.MaxMtu) - Btp.AttHeader,
    window: Math.min(request[8], maxWindow),
  };
}

export function encodeBtpResponse({ fragmentSize, window }: BtpTerms): Uint8Array {
  return pack(1, Btp.Flags, 1, Btp.Opcode, 1, Btp.Version, 2, fragmentSize, 1, window);
}
