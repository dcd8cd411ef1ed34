// How a channel's messages become packets: in the clear during a handshake, under AES-CCM in a session.
import type { Aead, Memory } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { constant, copyBytes, EMPTY, encodeText, pack, readInt32, writeUint } from "../support/bytes.js";
import { hasCode } from "../support/error.js";
import { decodeMessage, type Message, MessageFlag, nodeAt, type Packet } from "./message.js";

const enum Size {
  Key = 16,
  Tag = Key,
  /** The security flags, the counter, and the source node, which is 0 in a PASE session. */
  Nonce = 13,
  Header = 8,
}
const SESSION_KEYS = encodeText("SessionKeys");
const ROOM_FOR_TAG = constant("00000000000000000000000000000000");

export interface Framing {
  /** Whether the packet is addressed to this channel. */
  claims(packet: Packet): boolean;
  /** The packet's message, if it is authentic and well formed. */
  open(packet: Packet): Message | undefined;
  seal(message: Uint8Array, counter: number): Uint8Array;
  close?(): void;
}

export class PlainFraming implements Framing {
  /** Takes the halves, as signed numbers, of the 64-bit node id that the initiator has drawn for this handshake. */
  constructor(
    private readonly low: number,
    private readonly high: number,
    private readonly initiator: boolean,
  ) {}

  claims(packet: Packet): boolean {
    const at = packet.sessionId ? 0 : nodeAt(packet, this.initiator ? MessageFlag.Destination : MessageFlag.Source);
    return at > 0 && readInt32(packet.bytes, at) === this.low && readInt32(packet.bytes, at + 4) === this.high;
  }

  open(packet: Packet): Message | undefined {
    return decodeMessage(packet.bytes, packet.headerSize, packet.size);
  }

  seal(message: Uint8Array, counter: number): Uint8Array {
    const flags = this.initiator ? MessageFlag.Source : MessageFlag.Destination;
    // The session id and the security flags are zero.
    return pack(1, flags, 3, 0, 4, counter, 4, this.low, 4, this.high, message);
  }
}

export class SecureFraming implements Framing {
  private readonly ccm: Aead;
  private readonly memory: Memory;
  /** Of the next packet to send, but for its counter. */
  private readonly header: Uint8Array;
  private readonly sendKey: Uint8Array;
  private readonly receiveKey: Uint8Array;
  private readonly nonce = new Uint8Array(Size.Nonce);
  private readonly keys: Uint8Array;

  constructor(
    crypto: Dispatcher,
    sharedKey: Uint8Array,
    initiator: boolean,
    private readonly localId: number,
    peerId: number,
  ) {
    this.ccm = crypto.use("aes-ccm");
    this.memory = crypto.memory;
    this.header = pack(1, 0, 2, peerId, 1, 0, 4, 0);
    // Matter derives a third key, for attestation, after these two.
    const keys = (this.keys = crypto.memory.allocate(2 * Size.Key));
    try {
      crypto.use("hkdf-sha256").derive(keys, sharedKey, EMPTY, SESSION_KEYS);
    } catch (error) {
      this.close();
      throw error;
    }
    this.sendKey = initiator ? keys.subarray(0, Size.Key) : keys.subarray(Size.Key);
    this.receiveKey = initiator ? keys.subarray(Size.Key) : keys.subarray(0, Size.Key);
  }

  claims(packet: Packet): boolean {
    return packet.sessionId === this.localId;
  }

  /** It decrypts in place. */
  open({ bytes, size, headerSize }: Packet): Message | undefined {
    const body = bytes.subarray(headerSize);
    copyBytes(this.nonce, 0, bytes, 3, Size.Header);
    try {
      this.ccm.open(body, this.receiveKey, this.nonce, bytes.subarray(0, headerSize), body, Size.Tag);
    } catch (error) {
      if (hasCode(error, "INVALID_SIGNATURE")) return undefined;
      throw error;
    }
    return decodeMessage(bytes, headerSize, size - Size.Tag);
  }

  seal(message: Uint8Array, counter: number): Uint8Array {
    const { header } = this;
    writeUint(header, 4, 4, counter);
    const bytes = pack(header, message, ROOM_FOR_TAG);
    copyBytes(this.nonce, 0, header, 3, Size.Header);
    this.ccm.seal(bytes.subarray(Size.Header), this.sendKey, this.nonce, header, message, Size.Tag);
    return bytes;
  }

  close(): void {
    this.memory.release(this.keys);
  }
}
