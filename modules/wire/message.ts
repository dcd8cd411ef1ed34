// The two headers of a Matter message. Decoding gives undefined for what is to be dropped.

/** Of a whole message. With UDP and IPv6 headers it fits the smallest IPv6 packet. */
export const MAX_MESSAGE_SIZE = 1232;

const enum MessageFlag {
  Destination = 0x01,
  Source = 0x04,
}
const MESSAGE_EXTENSIONS = 0x20;

const enum ExchangeFlag {
  Initiator = 0x01,
  Acknowledges = 0x02,
  Reliable = 0x04,
  Extensions = 0x08,
  Vendor = 0x10,
}

/** The 64-bit id that an initiator draws for one handshake. */
export interface NodeId {
  readonly low: number;
  readonly high: number;
}

export interface Packet {
  readonly bytes: Uint8Array;
  /** 0 before there are keys. */
  readonly sessionId: number;
  readonly counter: number;
  readonly source: NodeId | undefined;
  readonly destination: NodeId | undefined;
  readonly headerSize: number;
}

export interface Message {
  /** The vendor id times 65,536, plus the protocol id. */
  readonly protocol: number;
  readonly opcode: number;
  readonly exchange: number;
  /** Whether the sender began the exchange. */
  readonly initiator: boolean;
  /** Whether the sender wants an acknowledgement. */
  readonly reliable: boolean;
  readonly acknowledges: number | undefined;
  readonly payload: Uint8Array;
}

export function sameNode(a: NodeId | undefined, b: NodeId): boolean {
  return a !== undefined && a.low === b.low && a.high === b.high;
}

function nodeAt(view: DataView, at: number): NodeId {
  return { low: view.getUint32(at, true), high: view.getUint32(at + 4, true) };
}

export function decodePacket(bytes: Uint8Array): Packet | undefined {
  const size = bytes.length;
  // Version 0 and unicast only, without the privacy and control flags.
  if (size < 8 || size > MAX_MESSAGE_SIZE || bytes[0] & 0xf2 || bytes[3] & 0xc3) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, size);
  const destinationAt = bytes[0] & MessageFlag.Source ? 16 : 8;
  const end = bytes[0] & MessageFlag.Destination ? destinationAt + 8 : destinationAt;
  if (end + 2 > size) return undefined;
  const headerSize = bytes[3] & MESSAGE_EXTENSIONS ? end + 2 + view.getUint16(end, true) : end;
  if (headerSize > size) return undefined;
  return {
    bytes,
    sessionId: view.getUint16(1, true),
    counter: view.getUint32(4, true),
    source: destinationAt > 8 ? nodeAt(view, 8) : undefined,
    destination: end > destinationAt ? nodeAt(view, destinationAt) : undefined,
    headerSize,
  };
}

export function decodeMessage(body: Uint8Array): Message | undefined {
  const flags = body[0];
  const protocolAt = flags & ExchangeFlag.Vendor ? 6 : 4;
  let end = protocolAt + (flags & ExchangeFlag.Acknowledges ? 6 : 2);
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  if (flags & ExchangeFlag.Extensions) end += end + 2 > body.length ? 2 : 2 + view.getUint16(end, true);
  if (end > body.length) return undefined;
  return {
    protocol: (protocolAt > 4 ? view.getUint16(4, true) * 0x10000 : 0) + view.getUint16(protocolAt, true),
    opcode: body[1],
    exchange: view.getUint16(2, true),
    initiator: (flags & ExchangeFlag.Initiator) !== 0,
    reliable: (flags & ExchangeFlag.Reliable) !== 0,
    acknowledges: flags & ExchangeFlag.Acknowledges ? view.getUint32(protocolAt + 2, true) : undefined,
    payload: body.subarray(end),
  };
}

/** Both headers and the payload, then `spare` bytes for a tag. The node is the source if `fromNode`. */
export function encodeMessage(
  message: Message,
  counter: number,
  sessionId: number,
  spare: number,
  node?: NodeId,
  fromNode?: boolean,
): Uint8Array {
  const { protocol, acknowledges, payload } = message;
  const start = node ? 16 : 8;
  const protocolAt = start + (protocol > 0xffff ? 6 : 4);
  const payloadAt = protocolAt + (acknowledges === undefined ? 2 : 6);
  const bytes = new Uint8Array(payloadAt + payload.length + spare);
  const view = new DataView(bytes.buffer);
  view.setUint16(1, sessionId, true);
  view.setUint32(4, counter, true);
  if (node) {
    bytes[0] = fromNode ? MessageFlag.Source : MessageFlag.Destination;
    view.setUint32(8, node.low, true);
    view.setUint32(12, node.high, true);
  }
  bytes[start] =
    (message.initiator ? ExchangeFlag.Initiator : 0) |
    (acknowledges === undefined ? 0 : ExchangeFlag.Acknowledges) |
    (message.reliable ? ExchangeFlag.Reliable : 0) |
    (protocol > 0xffff ? ExchangeFlag.Vendor : 0);
  bytes[start + 1] = message.opcode;
  view.setUint16(start + 2, message.exchange, true);
  if (protocol > 0xffff) view.setUint16(start + 4, protocol >>> 16, true);
  view.setUint16(protocolAt, protocol, true);
  if (acknowledges !== undefined) view.setUint32(protocolAt + 2, acknowledges, true);
  bytes.set(payload, payloadAt);
  return bytes;
}
