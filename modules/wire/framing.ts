// How a channel's messages become packets: in the clear during a handshake, under AES-CCM in a session.
import type { Aead, Memory } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { EMPTY, encodeText } from "../support/bytes.js";
import { hasCode } from "../support/error.js";
import { encodeMessage, type Message, type NodeId, type Packet, sameNode } from "./message.js";

const TAG_SIZE = 16;
const SESSION_KEYS = encodeText("SessionKeys");

export interface Framing {
  /** Whether the packet is addressed to this channel. */
  claims(packet: Packet): boolean;
  /** The packet's body, if it is authentic. */
  open(packet: Packet): Uint8Array | undefined;
  seal(message: Message, counter: number): Uint8Array;
  close(): void;
}

export class PlainFraming implements Framing {
  constructor(
    readonly node: NodeId,
    readonly initiator: boolean,
  ) {}

  claims(packet: Packet): boolean {
    return packet.sessionId === 0 && sameNode(this.initiator ? packet.destination : packet.source, this.node);
  }

  open(packet: Packet): Uint8Array {
    return packet.bytes.subarray(packet.headerSize);
  }

  seal(message: Message, counter: number): Uint8Array {
    return encodeMessage(message, counter, 0, 0, this.node, this.initiator);
  }

  close(): void {}
}

export class SecureFraming implements Framing {
  readonly #ccm: Aead;
  readonly #memory: Memory;
  readonly #localId: number;
  readonly #peerId: number;
  readonly #sendKey: Uint8Array;
  readonly #receiveKey: Uint8Array;
  readonly #nonce = new Uint8Array(13);
  readonly #keys: Uint8Array;

  constructor(crypto: Dispatcher, sharedKey: Uint8Array, initiator: boolean, localId: number, peerId: number) {
    this.#ccm = crypto.use("aes-ccm");
    this.#memory = crypto.memory;
    this.#localId = localId;
    this.#peerId = peerId;
    // Matter derives a third key, for attestation, after these two.
    const keys = (this.#keys = crypto.memory.allocate(32));
    crypto.use("hkdf-sha256").derive(keys, sharedKey, EMPTY, SESSION_KEYS);
    this.#sendKey = initiator ? keys.subarray(0, 16) : keys.subarray(16);
    this.#receiveKey = initiator ? keys.subarray(16) : keys.subarray(0, 16);
  }

  claims(packet: Packet): boolean {
    return packet.sessionId === this.#localId;
  }

  open({ bytes, headerSize }: Packet): Uint8Array | undefined {
    const body = bytes.subarray(headerSize);
    try {
      const size = this.#ccm.open(
        body,
        this.#receiveKey,
        this.#nonceOf(bytes),
        bytes.subarray(0, headerSize),
        body,
        TAG_SIZE,
      );
      return body.subarray(0, size);
    } catch (error) {
      if (hasCode(error, "INVALID_SIGNATURE")) return undefined;
      throw error;
    }
  }

  seal(message: Message, counter: number): Uint8Array {
    const bytes = encodeMessage(message, counter, this.#peerId, TAG_SIZE);
    const text = bytes.subarray(8, -TAG_SIZE);
    this.#ccm.seal(bytes.subarray(8), this.#sendKey, this.#nonceOf(bytes), bytes.subarray(0, 8), text, TAG_SIZE);
    return bytes;
  }

  close(): void {
    this.#memory.release(this.#keys);
  }

  /** The security flags, the counter, and the source node, which is 0 in a PASE session. */
  #nonceOf(bytes: Uint8Array): Uint8Array {
    this.#nonce.set(bytes.subarray(3, 8));
    return this.#nonce;
  }
}
