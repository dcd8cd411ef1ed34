import type { CryptoHost } from "../driver/contract.js";
import { Dispatcher, type DriverReport } from "../driver/dispatch.js";
import { computeNow, Secrets, withSecrets } from "../driver/secrets.js";
import { copyBytes, pack, readUint } from "../support/bytes.js";
import { checkBytes, checkRange, invalid, PakeError } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import type { Clock } from "../support/timer.js";
import { Algorithm, FIRST_APP_KEY, type KeyAttributes, type KeyId, type KeyInfo, Usage } from "./attributes.js";
import type { Flash } from "./flash.js";
import { IdMap } from "./id-map.js";
import type { Counts } from "./log-format.js";
import type { Changes } from "./log-move.js";
import { FlashLog } from "./log.js";
import { checkMaterial, curveOf, isKeyPair, isSpake2p, MAX_KEY_SIZE, verifierFrom } from "./material.js";
import { checkUse, narrower } from "./policy.js";

const FIRST_VOLATILE_ID = 0x40000000;
const MAX_VOLATILE_KEYS = 64;
/** Type, bits, usage and algorithm, before the material of a stored key. */
const ATTRIBUTES_SIZE = 12;

/** A key while it is in memory. */
export interface Slot {
  readonly info: KeyInfo;
  readonly material: Uint8Array;
  /** Owns the material, the cache and the table. */
  readonly secrets: Secrets;
  /** Values that follow from the key alone, kept by the protocol that uses it. */
  cache?: Uint8Array;
  /** More of them, which are never in flash. */
  table?: Uint8Array;
  /** The public record that is stored with it, as its reader has parsed it. */
  record?: object;
  released?: boolean;
}

/** Works out a key's cache, which flash then keeps for as long as there is room. */
export type Precompute = (crypto: Dispatcher, material: Uint8Array, secrets: Secrets) => Script<Uint8Array>;
export type StoredKey = [attributes: KeyAttributes, data: Uint8Array, precompute?: Precompute];

/** Keys behind handles, as in PSA Crypto. */
export class KeyStore {
  /** @internal */
  readonly crypto: Dispatcher;
  readonly #log: FlashLog | undefined;
  readonly #slots = new IdMap<Slot>();
  /** Whether a device owns the ids below the first app key. */
  #reserved = false;
  #volatileCount = 0;
  #nextId = FIRST_VOLATILE_ID;

  /** Without flash, keys can only be volatile. Opening a store writes nothing. */
  constructor(host: CryptoHost, flash?: Flash) {
    this.crypto = new Dispatcher(host);
    this.#log = flash && new FlashLog(flash, this.crypto);
  }

  /** Erases the flash and starts an empty store: for one that is corrupt, or encrypted and never written. */
  static format(host: CryptoHost, flash: Flash): void {
    new FlashLog(flash, new Dispatcher(host), true);
  }

  /** @internal */
  get log(): FlashLog {
    if (!this.#log) throw new PakeError("NOT_SUPPORTED", "this key store has no flash, so its keys cannot have an id");
    return this.#log;
  }

  importKey(attributes: KeyAttributes, data: Uint8Array): KeyId {
    const { id } = attributes;
    if (id !== undefined) {
      checkRange("a key's id", id, 1, FIRST_VOLATILE_ID - 1);
      this.#checkUnreserved(id);
      if (this.log.has(id)) throw new PakeError("ALREADY_EXISTS", `key slot ${id} is in use: destroy its key first`);
      this.replaceKeys([[attributes, data]]);
      return id;
    }
    if (this.#volatileCount >= MAX_VOLATILE_KEYS)
      throw new PakeError("INSUFFICIENT_MEMORY", `${MAX_VOLATILE_KEYS} volatile keys exist already: destroy one`);
    const info = this.#describe(attributes, this.#nextId, data);
    const secrets = new Secrets(this.crypto.memory);
    this.#slots.set(info.id, { info, secrets, material: secrets.copy(data) });
    this.#volatileCount++;
    return this.#nextId++;
  }

  /** A random key of `attributes.bits`. A SPAKE2+ key is derived from a password instead. */
  generateKey(attributes: KeyAttributes): KeyId {
    const size = (attributes.bits ?? 0) / 8;
    if (isSpake2p(attributes.type))
      throw new PakeError("NOT_SUPPORTED", "a SPAKE2+ key comes from a password: use deriveKey");
    checkRange("a key's bits, divided by 8,", size, 1, MAX_KEY_SIZE);
    return withSecrets(this.crypto.memory, (secrets) =>
      this.importKey(attributes, this.crypto.random(secrets.allocate(size))),
    );
  }

  /** The copy permits only what both its attributes and the source permit. Those left out are the source's. */
  copyKey(key: KeyId, attributes: Partial<KeyAttributes> = {}): KeyId {
    const { info, material } = this.use(key, Algorithm.NONE, Usage.COPY);
    const { id, bits, type = info.type, usage = info.usage, algorithm = info.algorithm } = attributes;
    if (type !== info.type) throw invalid("a copy has its source's type");
    return this.importKey(
      { id, type, bits, usage: usage & info.usage, algorithm: narrower(info.algorithm, algorithm) },
      material,
    );
  }

  /** Throws what an operation would, judging by the key's attributes alone. */
  checkKeyUsage(key: KeyId, algorithm: number, usage: number): void {
    const record = key > 0 && !this.#slots.has(key) && this.#log?.peek(key, ATTRIBUTES_SIZE);
    checkUse(record ? infoIn(key, record) : this.slot(key).info, algorithm, usage);
  }

  /** The verifier w0 ‖ L of a SPAKE2+ key. As in PSA, no policy forbids this. It blocks for a key pair. */
  exportPublicKey(key: KeyId): Uint8Array {
    const { info, material } = this.slot(key);
    if (!isSpake2p(info.type)) throw invalid(`key ${key} has no public part`);
    if (!isKeyPair(info.type)) return new Uint8Array(material);
    const { crypto } = this;
    return computeNow(crypto.memory, (secrets) =>
      verifierFrom(crypto, curveOf(info.type, info.bits), material, secrets),
    );
  }

  getKeyAttributes(key: KeyId): KeyInfo {
    return { ...this.slot(key).info };
  }

  /** The copy is ordinary memory, for the caller to wipe. */
  exportKey(key: KeyId): Uint8Array {
    return new Uint8Array(this.use(key, Algorithm.NONE, Usage.EXPORT).material);
  }

  /** Every handle, persistent ones first. */
  listKeys(): KeyId[] {
    const handles: KeyId[] = [];
    for (const id of this.#log?.state.entries.ids ?? []) if (id > 0) handles.push(id);
    for (const id of this.#slots.ids) if (id >= FIRST_VOLATILE_ID) handles.push(id);
    return handles;
  }

  /** Wipes a persistent key from memory, until its next use. */
  purgeKey(key: KeyId): void {
    if (this.#log?.has(key)) this.#unload(key);
    else this.slot(key);
  }

  /** Wipes a key from memory and flash, even if it is corrupt there. */
  destroyKey(key: KeyId): void {
    this.#checkUnreserved(key);
    if (key > 0 && this.#log?.has(key)) return this.replaceKeys([], [key]);
    if (key < FIRST_VOLATILE_ID || !this.#slots.has(key)) throw noSuchKey(key);
    this.#unload(key);
    this.#volatileCount--;
  }

  driverReport(): DriverReport {
    return this.crypto.report();
  }

  /** @internal Makes this a device's store: its own ids are reserved, and the log gets a clock. */
  attach(clock: Clock, onDamage: (reason: string) => void): void {
    this.#reserved = true;
    this.log.attach(clock, onDamage);
  }

  /** @internal Finishes the writes that wait, and wipes every key from memory. */
  close(): void {
    this.#log?.detach();
    this.#slots.ids.slice().forEach((id) => this.#unload(id));
    this.#volatileCount = 0;
  }

  /** @internal Stores and destroys persistent keys, and sets the counts: all of it, or if it throws none. */
  replaceKeys(stored: StoredKey[], destroyed?: readonly KeyId[], counts?: Counts): void {
    this.log.run(this.storing(stored, destroyed, counts));
  }

  /** @internal Copies the keys' bytes, and gives the steps that check and write them, which the log must run. */
  storing(stored: StoredKey[], destroyed: readonly KeyId[] = [], counts?: Counts): Script<void> {
    const secrets = new Secrets(this.crypto.memory);
    try {
      const records: StoredKey[] = [];
      for (let i = 0; i < stored.length; i++) {
        const { 0: attributes, 1: data, 2: precompute } = stored[i];
        checkBytes("a key", data, 1, MAX_KEY_SIZE);
        records[i] = [attributes, secrets.allocate(ATTRIBUTES_SIZE + data.length), precompute];
        copyBytes(records[i][1], ATTRIBUTES_SIZE, data, 0, data.length);
      }
      return this.writing(records, destroyed, counts, secrets);
    } catch (error) {
      secrets.release();
      throw error;
    }
  }

  /** @internal For `storing` alone. Each record has room for its attributes before the key's bytes. */
  *writing(
    records: StoredKey[],
    destroyed: readonly KeyId[],
    counts: Counts | undefined,
    secrets: Secrets,
  ): Script<void> {
    try {
      const changes: Changes = new IdMap();
      for (let i = 0; i < destroyed.length; i++) {
        const id = destroyed[i];
        if (this.log.has(id) || this.log.has(-id)) change(changes, id);
      }
      for (let i = 0; i < records.length; i++) {
        const { 0: attributes, 1: record, 2: precompute } = records[i];
        const data = record.subarray(ATTRIBUTES_SIZE);
        yield;
        const { id, type, bits, usage, algorithm } = this.#describe(attributes, attributes.id as number, data);
        copyBytes(record, 0, pack(2, type, 2, bits, 4, usage, 4, algorithm), 0, ATTRIBUTES_SIZE);
        change(changes, id, record, precompute && (yield* precompute(this.crypto, data, secrets)));
      }
      yield;
      yield* this.log.committing(changes, counts, () => changes.ids.forEach((id) => this.#unload(id)));
    } finally {
      secrets.release();
    }
  }

  /** @internal The bytes of one of the device's records that is no secret. It loads no key. */
  publicRecord(id: KeyId): Uint8Array {
    const secrets = new Secrets(this.crypto.memory);
    try {
      return pack(this.#read(id, secrets).subarray(ATTRIBUTES_SIZE));
    } finally {
      secrets.release();
    }
  }

  /** @internal Throws unless flash still holds the key whole, whatever is in memory. */
  checkStored(id: KeyId): void {
    withSecrets(this.crypto.memory, (secrets) => this.#read(id, secrets));
  }

  /** @internal The key, if its policy permits this use. */
  use(key: KeyId, algorithm: number, usage: number): Slot {
    const slot = this.slot(key);
    checkUse(slot.info, algorithm, usage);
    return slot;
  }

  /** @internal */
  slot(key: KeyId): Slot {
    return this.#slots.get(key) ?? this.#load(key);
  }

  #checkUnreserved(id: KeyId): void {
    if (this.#reserved && isReserved(id))
      throw new PakeError(
        "NOT_PERMITTED",
        `key slot ${id} is the device's own: an app's ids start at ${FIRST_APP_KEY}`,
      );
  }

  #describe(attributes: KeyAttributes, id: KeyId, data: Uint8Array): KeyInfo {
    const { type, usage = 0, algorithm = Algorithm.NONE } = attributes;
    checkRange("a key's usage", usage, 0, 0xffff);
    checkRange("a key's algorithm", algorithm, 0, 0xffffffff);
    const bits = checkMaterial(this.crypto, type, data);
    if (attributes.bits && attributes.bits !== bits) throw invalid(`the key has ${bits} bits, not ${attributes.bits}`);
    return { id, type, bits, usage, algorithm, persistent: id < FIRST_VOLATILE_ID };
  }

  #read(id: KeyId, secrets: Secrets): Uint8Array {
    const log = this.#log;
    if (!log?.has(id) || id < 0) throw noSuchKey(id);
    const record = log.read(id, secrets);
    if (!record || record.length < ATTRIBUTES_SIZE)
      throw new PakeError("DATA_CORRUPT", `key slot ${id} is corrupt in flash: destroy it and store it again`);
    return record;
  }

  #load(id: KeyId): Slot {
    const secrets = new Secrets(this.crypto.memory);
    try {
      const record = this.#read(id, secrets);
      const cache = isReserved(id) ? this.log.read(-id, secrets) : undefined;
      const slot: Slot = { info: infoIn(id, record), secrets, material: record.subarray(ATTRIBUTES_SIZE), cache };
      this.#slots.set(id, slot);
      return slot;
    } catch (error) {
      secrets.release();
      throw error;
    }
  }

  #unload(id: KeyId): void {
    const slot = this.#slots.get(id);
    if (!slot) return;
    slot.secrets.release();
    slot.released = true;
    this.#slots.delete(id);
  }
}

/** A key and its cache change together. */
function change(changes: Changes, id: KeyId, record?: Uint8Array, cache?: Uint8Array): void {
  if (isReserved(id)) changes.set(-id, cache);
  changes.set(id, record);
}

/** Whether it is one of the device's own, which alone can have a cache. */
function isReserved(id: KeyId): boolean {
  return id > 0 && id < FIRST_APP_KEY;
}

function noSuchKey(id: KeyId): PakeError {
  return new PakeError("INVALID_HANDLE", `there is no key ${id}`);
}

function infoIn(id: KeyId, record: Uint8Array): KeyInfo {
  const field = (at: number, size: number): number => readUint(record, at, size);
  return { id, type: field(0, 2), bits: field(2, 2), usage: field(4, 4), algorithm: field(8, 4), persistent: true };
}

freezeGenerators(KeyStore.prototype.writing);
