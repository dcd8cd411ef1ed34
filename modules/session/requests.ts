// The vendor protocol that a session speaks: a request names an endpoint, and gets a response or a refusal.
import { decodeText, readUint } from "../support/bytes.js";
import { checkRange } from "../support/error.js";
import { Channel, randomWord, type Wire } from "../wire/channel.js";
import type { SecureFraming } from "../wire/framing.js";
import { Exchange, type Message } from "../wire/message.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../wire/status.js";
import { Control, decodeTlv } from "../wire/tlv.js";

/** Of the data in a request or a response. */
export const MAX_DATA_SIZE = 1024;
export const MAX_NAME_SIZE = 32;
/** How long an endpoint may take. */
export const RESPONSE_LIMIT = 60_000;

export const enum RequestOpcode {
  Request = 0x01,
  Response = 0x02,
  Refusal = 0x03,
  /** These three are a transfer's. */
  Piece = 0x04,
  Receipt = 0x05,
  /** Another piece follows at once, whose receipt can serve for both. */
  LeadingPiece = 0x06,
}

export function requestProtocol(vendorId: number): number {
  checkRange("the vendor id", vendorId, 1, 0xffff);
  return (vendorId << 16) | 1;
}

/** An endpoint's name, and the data for it. */
export function decodeCall(payload: Uint8Array): { name: string; data: Uint8Array } {
  // A file's pieces are nearly all of a device's traffic, so their form has a quick way.
  const end = payload.length - 1;
  const nameEnd = 4 + payload[3];
  const size = end - nameEnd - 4;
  if (
    size >= 0 &&
    size <= MAX_DATA_SIZE &&
    nameEnd > 4 &&
    nameEnd <= 4 + MAX_NAME_SIZE &&
    readUint(payload, 0, 3) === (Control.Structure | (Control.ShortText << 8) | (1 << 16)) &&
    readUint(payload, nameEnd, 4) === (Control.LongBytes | (2 << 8) | (size << 16)) &&
    payload[end] === Control.End
  )
    return { name: decodeText(payload.subarray(4, nameEnd)), data: payload.subarray(nameEnd + 4, end) };
  const fields = decodeTlv(payload);
  return { name: decodeText(fields.bytes(1, 1, MAX_NAME_SIZE)), data: fields.bytes(2, 0, MAX_DATA_SIZE) };
}

/** The channel of the session that a handshake's channel has led to. */
export function sessionChannel(wire: Wire, handshake: Channel, framing: SecureFraming): Channel {
  const channel = new Channel(wire, framing, handshake.peers);
  channel.home = handshake.peers;
  channel.timing = handshake.timing;
  channel.heardAt = wire.clock.now();
  // A file is thousands of messages, and all must arrive.
  channel.maxTransmissions = 8;
  return channel;
}

export function newExchange(wire: Wire): number {
  return (randomWord(wire.crypto) & Exchange.Id) | Exchange.Ours;
}

/**
 * Matter sends this once, and asks for no acknowledgement. On an exchange that is owed one, it carries that, and
 * spares the peer a packet.
 */
export function sendClose(channel: Channel, exchange: number): void {
  channel.listener = undefined;
  if (channel.owedExchange !== exchange) channel.acknowledge();
  const status = encodeStatus(General.Success, Detail.CloseSession);
  channel.send((exchange & Exchange.Id) | Exchange.Ours, SECURE_CHANNEL, Opcode.StatusReport, status, false);
}

export function isStatusReport(message: Message): boolean {
  return message.protocol === SECURE_CHANNEL && message.opcode === Opcode.StatusReport;
}

export function isClose(message: Message): boolean {
  const { payload } = message;
  return isStatusReport(message) && payload[0] === General.Success && payload[6] === Detail.CloseSession;
}
