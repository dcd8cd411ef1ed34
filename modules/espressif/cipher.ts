// Security 2's cipher: AES-256-GCM, with one counter for both directions.
import type { Dispatcher } from "../driver/dispatch.js";
import { EMPTY, viewOf } from "../support/bytes.js";
import { hasCode } from "../support/error.js";
import { malformed } from "./protobuf.js";

const KEY_SIZE = 32;
const RANDOM_SIZE = 8;
export const TAG_SIZE = 16;

export class Cipher {
  /** Of the next message. Its counter starts at 1, as the iOS app assumes. */
  readonly nonce = new Uint8Array(RANDOM_SIZE + 4);
  readonly #crypto: Dispatcher;
  readonly #key: Uint8Array;

  /** Copies the key from the start of `shared`. */
  constructor(crypto: Dispatcher, shared: Uint8Array) {
    this.#crypto = crypto;
    crypto.random(this.nonce.subarray(0, RANDOM_SIZE));
    this.#advance();
    this.#key = crypto.memory.allocate(KEY_SIZE);
    this.#key.set(shared.subarray(0, KEY_SIZE));
  }

  open(sealed: Uint8Array): Uint8Array {
    const text = new Uint8Array(Math.max(0, sealed.length - TAG_SIZE));
    try {
      this.#crypto.use("aes-gcm").open(text, this.#key, this.nonce, EMPTY, sealed, TAG_SIZE);
    } catch (error) {
      throw hasCode(error, "INVALID_SIGNATURE") ? malformed("is not authentic, or came before") : error;
    }
    this.#advance();
    return text;
  }

  seal(text: Uint8Array): Uint8Array {
    const sealed = new Uint8Array(text.length + TAG_SIZE);
    this.#crypto.use("aes-gcm").seal(sealed, this.#key, this.nonce, EMPTY, text, TAG_SIZE);
    this.#advance();
    return sealed;
  }

  close(): void {
    this.#crypto.memory.release(this.#key);
  }

  #advance(): void {
    const view = viewOf(this.nonce);
    const counter = view.getUint32(RANDOM_SIZE) + 1;
    if (counter > 0xffffffff) throw malformed("would repeat a nonce");
    view.setUint32(RANDOM_SIZE, counter);
  }
}
