// The two headers of a Matter message. Decoding gives undefined for what is to be dropped.
import { pack, readInt32, readUint } from "../support/bytes.js";

/** Of a whole message. With UDP and IPv6 headers it fits the smallest IPv6 packet. */
export const MAX_MESSAGE_SIZE = 1232;

export const enum MessageFlag {
  Destination = 0x01,
  Source = 0x04,
  /** Version 0 and unicast have none of these. */
  Foreign = 0xf2,
}

const enum SecurityFlag {
  Extensions = 0x20,
  /** Privacy, control and group messages. */
  Foreign = 0xc3,
}

const enum ExchangeFlag {
  Initiator = 0x01,
  Acknowledges = 0x02,
  Reliable = 0x04,
  Extensions = 0x08,
  Vendor = 0x10,
}

/** An exchange is its 16-bit id, with `Ours` added if this side began it. */
export const enum Exchange {
  Id = 0xffff,
  Ours = 0x10000,
}

export interface Packet {
  readonly bytes: Uint8Array;
  readonly size: number;
  /** Where it came from. */
  readonly peer: string;
  readonly flags: number;
  /** 0 before there are keys. */
  readonly sessionId: number;
  readonly counter: number;
  readonly headerSize: number;
}

export interface Message {
  /** The vendor id in the high half and the protocol id in the low one, as a signed number. */
  readonly protocol: number;
  readonly opcode: number;
  /** As the receiver sees it. */
  readonly exchange: number;
  /** Whether the sender wants an acknowledgement. */
  readonly reliable: boolean;
  readonly acknowledges: number | undefined;
  readonly payload: Uint8Array;
}

export function decodePacket(bytes: Uint8Array, peer: string): Packet | undefined {
  const size = bytes.length;
  if (size < 10 || size > MAX_MESSAGE_SIZE) return undefined;
  // The flags, the session's id and the security flags. On XS each call has its price.
  const first = readInt32(bytes, 0);
  const flags = first & 0xff;
  const security = first >> 24;
  let headerSize = 8 + (flags & MessageFlag.Source ? 8 : 0) + (flags & MessageFlag.Destination ? 8 : 0);
  if (headerSize + 2 > size) return undefined;
  if (security & SecurityFlag.Extensions) headerSize += 2 + readUint(bytes, headerSize, 2);
  if (flags & MessageFlag.Foreign || security & SecurityFlag.Foreign || headerSize > size) return undefined;
  return { bytes, size, peer, flags, sessionId: (first >> 8) & 0xffff, counter: readUint(bytes, 4, 4), headerSize };
}

/** Where the packet's source or its destination is, or 0 if it has none. */
export function nodeAt({ flags }: Packet, which: MessageFlag): number {
  if (!(flags & which)) return 0;
  return which === MessageFlag.Destination && flags & MessageFlag.Source ? 16 : 8;
}

/** Reads what follows a packet's header, from `at` up to `end`. */
export function decodeMessage(bytes: Uint8Array, at: number, end: number): Message | undefined {
  if (at + 6 > end) return undefined;
  // The flags, the opcode and the exchange's id.
  const flags = readInt32(bytes, at);
  const protocolAt = at + (flags & ExchangeFlag.Vendor ? 6 : 4);
  let payloadAt = protocolAt + (flags & ExchangeFlag.Acknowledges ? 6 : 2);
  if (flags & ExchangeFlag.Extensions) payloadAt += payloadAt + 2 > end ? 2 : 2 + readUint(bytes, payloadAt, 2);
  if (payloadAt > end) return undefined;
  return {
    protocol: (flags & ExchangeFlag.Vendor ? readUint(bytes, at + 4, 2) << 16 : 0) | readUint(bytes, protocolAt, 2),
    opcode: (flags >> 8) & 0xff,
    exchange: ((flags >> 16) & Exchange.Id) | (flags & ExchangeFlag.Initiator ? 0 : Exchange.Ours),
    reliable: (flags & ExchangeFlag.Reliable) !== 0,
    acknowledges: flags & ExchangeFlag.Acknowledges ? readUint(bytes, protocolAt + 2, 4) : undefined,
    payload: bytes.subarray(payloadAt, end),
  };
}

/** What follows a packet's header. */
export function encodeMessage(
  exchange: number,
  protocol: number,
  opcode: number,
  payload: Uint8Array,
  reliable: boolean,
  acknowledges: number | undefined,
): Uint8Array {
  const vendor = protocol >>> 16;
  const flags =
    (exchange & Exchange.Ours ? ExchangeFlag.Initiator : 0) |
    (acknowledges === undefined ? 0 : ExchangeFlag.Acknowledges) |
    (reliable ? ExchangeFlag.Reliable : 0) |
    (vendor ? ExchangeFlag.Vendor : 0);
  // prettier-ignore
  return pack(
    1, flags,
    1, opcode,
    2, exchange,
    vendor ? 2 : 0, vendor,
    2, protocol,
    acknowledges === undefined ? 0 : 4, acknowledges ?? 0,
    payload,
  );
}
