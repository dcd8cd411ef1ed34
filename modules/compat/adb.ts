// Android's ADB pairing_auth: BoringSSL's SPAKE2 on edwards25519, then AES-128-GCM.
import type { CryptoHost } from "../driver/contract.js";
import { Dispatcher } from "../driver/dispatch.js";
import { Secrets } from "../driver/secrets.js";
import { EDWARDS_ORDER, timesEight } from "../pake/edwards.js";
import { transcriptOf } from "../pake/protocol.js";
import { constant, EMPTY, encodeText, viewOf } from "../support/bytes.js";
import { checkBytes, checkRange, PakeError } from "../support/error.js";
import { freezeGenerators, type Script, Task } from "../support/task.js";

const MESSAGE_SIZE = 32;
const TAG_SIZE = 16;
const MAX_SIZE = 0xfeff;
// Not the RFC's, and outside the subgroup of prime order.
const M = constant("5ada7e4bf6ddd9adb6626d32131c6b5c51a1e347a3478f53cfcf441b88eed12e");
const N = constant("10e3df0ae37d8e7a99b5fe74b44672103dbddcbd06af680d71329a11693bc778");
const CLIENT = Uint8Array.of(...encodeText("adb pair client"), 0);
const SERVER = Uint8Array.of(...encodeText("adb pair server"), 0);
const KEY_INFO = encodeText("adb pairing_auth aes-128-gcm key");
const PEER_MESSAGE = 0;

/** Adds ℓ, 2ℓ or 4ℓ until w is a multiple of 8. Else the mask's part of small order would leak three bits of the hash. */
function clearLowBits(w: Uint8Array): void {
  for (let bit = 0; bit < 3; bit++) {
    const factor = w[0] & (1 << bit);
    for (let i = 0, carry = 0; i < 32; i++, carry >>= 8) w[i] = carry += w[i] + factor * EDWARDS_ORDER[i];
  }
}

/** Both directions share a key and nonces. Android runs this inside TLS; it is no general-purpose channel. */
export class AdbPairing {
  readonly messageSize: number = MESSAGE_SIZE;
  readonly #crypto: Dispatcher;
  readonly #secrets: Secrets;
  readonly #message = new Uint8Array(MESSAGE_SIZE);
  readonly #task: Task<Uint8Array, Uint8Array>;
  #state: "new" | "keyed" | "destroyed" = "new";
  #key: Uint8Array | undefined;
  #sent = 0;
  #received = 0;

  static client(host: CryptoHost, password: Uint8Array): AdbPairing {
    return new AdbPairing(host, password, true);
  }

  static server(host: CryptoHost, password: Uint8Array): AdbPairing {
    return new AdbPairing(host, password, false);
  }

  private constructor(host: CryptoHost, password: Uint8Array, isClient: boolean) {
    checkBytes("the password", password, 1, MAX_SIZE);
    this.#crypto = new Dispatcher(host);
    this.#secrets = new Secrets(this.#crypto.memory);
    const h = this.#secrets.allocate(64);
    this.#crypto.use("sha512").digest(h, password);
    this.#task = new Task(this.exchange(h, isClient));
  }

  /** Does a slice of the pending arithmetic, which the other calls would block for. True when none is left. */
  step(): boolean {
    this.#checkAlive();
    return this.#task.step();
  }

  message(): Uint8Array {
    this.#checkAlive();
    if (this.#state === "new") this.#task.finish();
    return new Uint8Array(this.#message);
  }

  /** Once only, whether or not it succeeds. A wrong password shows first in `decrypt`. */
  initCipher(peerMessage: Uint8Array): void {
    this.#checkAlive();
    if (this.#state !== "new") throw new PakeError("BAD_STATE", "the cipher can be set up only once");
    this.#state = "keyed";
    try {
      checkBytes("the peer's message", peerMessage, MESSAGE_SIZE, MESSAGE_SIZE);
      this.#task.finish();
      this.#task.answer(new Uint8Array(peerMessage));
    } catch (error) {
      this.#task.cancel();
      throw error;
    }
  }

  encryptedSize(size: number): number {
    this.#cipherKey();
    checkRange("the size", size, 0, MAX_SIZE);
    return size + TAG_SIZE;
  }

  decryptedSize(sealed: Uint8Array): number {
    this.#cipherKey();
    checkBytes("an encrypted message", sealed, TAG_SIZE + 1, MAX_SIZE + TAG_SIZE);
    return sealed.length - TAG_SIZE;
  }

  encrypt(text: Uint8Array): Uint8Array {
    checkBytes("a message", text, 1, MAX_SIZE);
    const sealed = new Uint8Array(this.encryptedSize(text.length));
    this.#crypto.use("aes-gcm").seal(sealed, this.#cipherKey(), nonceOf(this.#sent), EMPTY, text, TAG_SIZE);
    this.#sent++;
    return sealed;
  }

  decrypt(sealed: Uint8Array): Uint8Array {
    const text = new Uint8Array(this.decryptedSize(sealed));
    this.#crypto.use("aes-gcm").open(text, this.#cipherKey(), nonceOf(this.#received), EMPTY, sealed, TAG_SIZE);
    this.#received++;
    return text;
  }

  /** Wipes the secrets. Safe at any time, and twice. */
  destroy(): void {
    this.#state = "destroyed";
    this.#task.cancel();
    this.#secrets.release();
  }

  #checkAlive(): void {
    if (this.#state === "destroyed") throw new PakeError("BAD_STATE", "the pairing is destroyed");
  }

  #cipherKey(): Uint8Array {
    this.#checkAlive();
    if (this.#state === "new") throw new PakeError("BAD_STATE", "the cipher is not set up: call initCipher first");
    return (this.#key ??= this.#task.finish());
  }

  private *exchange(h: Uint8Array, isClient: boolean): Script<Uint8Array, Uint8Array> {
    const crypto = this.#crypto;
    const group = crypto.use("edwards25519");
    const [wide, x, w, ownMask, peerMask, K, digest, key] = [64, 32, 32, 32, 32, 32, 64, 16].map((size) =>
      this.#secrets.allocate(size),
    );
    group.reduce(x, crypto.random(wide));
    timesEight(x);
    group.reduce(w, h);
    clearLowBits(w);
    yield group.multiply(ownMask, w, isClient ? M : N);
    yield group.multiply(peerMask, w, isClient ? N : M);
    yield group.multiply(this.#message, x, undefined, undefined, ownMask);

    const peerMessage = yield PEER_MESSAGE;
    yield group.multiply(K, x, peerMessage, peerMask);
    const messages = isClient ? [this.#message, peerMessage] : [peerMessage, this.#message];
    crypto.use("sha512").digest(digest, transcriptOf(this.#secrets, [CLIENT, SERVER, ...messages, K, h]));
    crypto.use("hkdf-sha256").derive(key, digest, EMPTY, KEY_INFO);
    return key;
  }
}

function nonceOf(counter: number): Uint8Array {
  const nonce = new Uint8Array(12);
  viewOf(nonce).setUint32(0, counter, true);
  viewOf(nonce).setUint32(4, Math.floor(counter / 2 ** 32), true);
  return nonce;
}

freezeGenerators(AdbPairing.prototype["exchange"]);
