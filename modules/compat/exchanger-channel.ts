// libexchanger's framing and its data channel, which is AES-CBC that nothing authenticates.
import type { Dispatcher } from "../driver/dispatch.js";
import { concat, constant, EMPTY, viewOf } from "../support/bytes.js";
import { checkBytes, PakeError } from "../support/error.js";

export const MAX_CHUNK = 1000;
const HEADER = 6;
const MAX_BLOCK = 1008;
const ZERO_IV = constant("00".repeat(16));
const TYPES = Object.freeze({ message: 0x6d, file: 0x66, acknowledgement: 0x61 });

/** Its owner closes it, and ends a read that has waited too long. */
export interface ByteStream {
  /** The next bytes, however many. Undefined at the end. */
  read(): Promise<Uint8Array | undefined>;
  write(bytes: Uint8Array): void;
}

export interface ExchangerPacket {
  type: "message" | "file";
  /** At most 1,000 bytes. A message's last is a NUL. */
  data: Uint8Array;
  /** Whether another packet follows. */
  more: boolean;
}

const broken = (cause: string): PakeError =>
  new PakeError("PROTOCOL_ERROR", `the peer broke libexchanger's protocol: ${cause}`);
const hungUp = (): PakeError => new PakeError("CLOSED", "the peer closed the connection too early");

export class Blocks {
  readonly #stream: ByteStream;
  #held = EMPTY;

  constructor(stream: ByteStream) {
    this.#stream = stream;
  }

  write(block: Uint8Array): void {
    this.#stream.write(concat(Uint8Array.of(block.length, block.length >> 8), block));
  }

  /** Undefined if the stream ends between blocks. */
  async next(): Promise<Uint8Array | undefined> {
    for (;;) {
      const held = this.#held;
      const end = held.length < 2 ? 2 : 2 + held[0] + (held[1] << 8);
      if (end > 2 + MAX_BLOCK) throw broken(`a block has at most ${MAX_BLOCK} bytes`);
      if (held.length >= end) {
        this.#held = held.subarray(end);
        return held.subarray(2, end);
      }
      const more = await this.#stream.read();
      if (!more && held.length) throw hungUp();
      if (!more) return undefined;
      this.#held = concat(held, more);
    }
  }

  async read(atEnd = hungUp): Promise<Uint8Array> {
    const block = await this.next();
    if (!block) throw atEnd();
    return block;
  }
}

export class ExchangerChannel {
  /** @internal */
  readonly blocks: Blocks;
  readonly #crypto: Dispatcher;
  #key: Uint8Array | undefined;
  #owesAcknowledgement = false;
  #more = true;
  #inFile = false;

  /** @internal */
  constructor(crypto: Dispatcher, blocks: Blocks, Ke: Uint8Array) {
    this.#crypto = crypto;
    this.blocks = blocks;
    (this.#key = crypto.memory.allocate(32)).set(Ke);
  }

  /** For a client. Resolves when the server has acknowledged the packet. */
  async send({ type, data, more }: ExchangerPacket): Promise<void> {
    checkBytes("a packet's data", data, 0, MAX_CHUNK);
    this.#write(TYPES[type], data, more);
    if (this.open(await this.blocks.read())[0] !== TYPES.acknowledgement) throw broken("a packet was not acknowledged");
  }

  /** For a server. Acknowledges the packet before, and gives the next, or undefined after the last. */
  async receive(): Promise<ExchangerPacket | undefined> {
    if (this.#owesAcknowledgement) this.#write(TYPES.acknowledgement, EMPTY, false);
    // The original client marks a message as not the last, and then closes.
    const mayEnd = this.#owesAcknowledgement && !this.#inFile;
    this.#owesAcknowledgement = false;
    const block = !this.#more ? undefined : await (mayEnd ? this.blocks.next() : this.blocks.read());
    if (!block) return undefined;
    const packet = this.open(block);
    const valid =
      packet.length >= HEADER &&
      viewOf(packet).getUint32(2, true) === packet.length - HEADER &&
      packet.length <= HEADER + MAX_CHUNK;
    const isFile = packet[0] === TYPES.file;
    if (!valid || packet[1] > 1 || !(isFile || (packet[0] === TYPES.message && !this.#inFile)))
      throw broken("a packet is malformed");
    [this.#owesAcknowledgement, this.#more, this.#inFile] = [true, packet[1] === 1, isFile];
    return { type: isFile ? "file" : "message", data: packet.subarray(HEADER), more: this.#more };
  }

  /** Wipes the key. */
  close(): void {
    if (this.#key) this.#crypto.memory.release(this.#key);
    this.#key = undefined;
  }

  /** @internal */
  seal(text: Uint8Array): Uint8Array {
    const padding = 16 - (text.length % 16);
    const block = new Uint8Array(text.length + padding).fill(padding);
    block.set(text);
    this.#crypto.use("aes-cbc").encrypt(block, this.#openKey(), ZERO_IV, block);
    return block;
  }

  /** @internal */
  open(block: Uint8Array): Uint8Array {
    if (!block.length || block.length % 16) throw broken("a packet is malformed");
    const text = new Uint8Array(block.length);
    this.#crypto.use("aes-cbc").decrypt(text, this.#openKey(), ZERO_IV, block);
    const padding = text[text.length - 1];
    if (!padding || padding > 16 || text.subarray(-padding).some((byte) => byte !== padding))
      throw broken("a packet is malformed");
    return text.subarray(0, -padding);
  }

  #openKey(): Uint8Array {
    if (!this.#key) throw new PakeError("BAD_STATE", "the channel is closed");
    return this.#key;
  }

  #write(type: number, data: Uint8Array, more: boolean): void {
    this.blocks.write(this.seal(concat(Uint8Array.of(type, +more, data.length, data.length >> 8, 0, 0), data)));
  }
}
