// A device's owners in flash: a verifier for each, and one record of their ids and names.
import { storedVerifier, verifierAttributes } from "../../device/credential.js";
import type { Owners } from "../../device/gate/owners.js";
import type { DeviceParts } from "../../device/service.js";
import { FIRST_OWNER_KEY, OWNERS_KEY } from "../../device/slots.js";
import { type KeyId, KeyType, Usage } from "../../keys/attributes.js";
import type { StoredKey } from "../../keys/store.js";
import { answerTo, CHALLENGE_SIZE, hexOf, MAX_OWNER_ID, type Owner } from "../../session/owner.js";
import { matterSuite } from "../../session/suites/matter.js";
import { decodeText } from "../../support/bytes.js";
import { PakeError } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { decodeTlv, encodeTlv, type Members } from "../../wire/tlv.js";
import { DEVICE_ID_SIZE, MAX_OWNERS } from "./messages.js";

/** The owners, by the place of their verifiers. */
type Places = (Owner | undefined)[];

export class OwnerTable implements Owners {
  list: readonly Owner[] = [];
  deviceId: string | undefined;
  likely = 0;
  private places: Places = [];
  /** Their ids, in the same places. */
  private ids: number[] = [];
  /** Drawn at the first offer, and stored with the first owner. */
  private id: Uint8Array | undefined;
  private lastOwner = 0;
  private openChallenge: Uint8Array | undefined;
  private unreadable: unknown;

  constructor(
    private readonly device: DeviceParts,
    readonly stayConnectable: boolean,
  ) {}

  load(): void {
    const { keys } = this.device;
    this.id = this.unreadable = undefined;
    this.take([], 0);
    if (!keys.log.has(OWNERS_KEY)) return;
    try {
      const record = decodeTlv(keys.publicRecord(OWNERS_KEY));
      const stored = record.structure(3);
      const places: Owner[] = [];
      for (let place = 0; place < MAX_OWNERS; place++) {
        if (!stored.has(place + 1)) continue;
        const fields = stored.structure(place + 1);
        places[place] = Object.freeze({ id: fields.number(1), name: decodeText(fields.bytes(2)) });
      }
      this.id = record.bytes(1).slice();
      this.take(places, record.number(2));
    } catch (error) {
      this.unreadable = error;
      throw error;
    }
  }

  ownerOf(id: number): Owner | undefined {
    return this.places[this.ids.indexOf(id)];
  }

  keyOf(id: number): KeyId | undefined {
    const key = FIRST_OWNER_KEY + this.ids.indexOf(id);
    // A revoked owner's verifier leaves the flash some turns before the owner leaves the table.
    return key >= FIRST_OWNER_KEY && this.device.keys.log.has(key) ? key : undefined;
  }

  challenge(): Uint8Array {
    return (this.openChallenge ??= this.device.keys.crypto.random(new Uint8Array(CHALLENGE_SIZE)));
  }

  accepts(id: number, random: Uint8Array, answer: Uint8Array): boolean {
    const { keys } = this.device;
    const key = this.keyOf(id);
    if (!key || !this.openChallenge) return false;
    const expected = answerTo(keys.crypto, keys.slot(key).material, this.openChallenge, random);
    if (id !== this.likely && id !== this.device.gate.handshake?.ownerId) keys.purgeKey(key);
    if (!keys.crypto.memory.equal(expected, answer)) return false;
    this.openChallenge = undefined;
    return true;
  }

  /** The device's id and the next owner's. It writes nothing. */
  offer(): [deviceId: Uint8Array, id: number] {
    // A new record would be written over owners who may yet be read.
    if (this.unreadable) throw new PakeError("DATA_CORRUPT", "the device cannot read its owners: reset it");
    if (this.list.length >= MAX_OWNERS)
      throw new PakeError("INSUFFICIENT_STORAGE", `the device has ${MAX_OWNERS} owners already: revoke one`);
    if (this.lastOwner >= MAX_OWNER_ID)
      throw new PakeError("INSUFFICIENT_STORAGE", "the device has used up its owners' ids: reset it");
    this.id ??= this.device.keys.crypto.random(new Uint8Array(DEVICE_ID_SIZE));
    return [this.id, this.lastOwner + 1];
  }

  // The next three are steps for the flash log's queue. So each starts from what the write before it has left.

  *adding(owner: Owner, verifier: Uint8Array): Script<void> {
    if (owner.id !== this.offer()[1]) throw new PakeError("BAD_STATE", "that is not the id that the device offered");
    const places = this.places.slice();
    let place = 0;
    while (places[place]) place++;
    places[place] = owner;
    yield;
    const key = storedVerifier(verifierAttributes(matterSuite, FIRST_OWNER_KEY + place), verifier);
    yield* this.storing(places, owner.id, [key], []);
    this.take(places, owner.id);
    this.likely = owner.id;
  }

  *revoking(id: number): Script<void> {
    const places = this.placesWith(id, undefined);
    yield* this.storing(places, this.lastOwner, [], [FIRST_OWNER_KEY + this.ids.indexOf(id)]);
    this.take(places, this.lastOwner);
  }

  *renaming(owner: Owner): Script<void> {
    const places = this.placesWith(owner.id, owner);
    yield* this.storing(places, this.lastOwner, [], []);
    this.take(places, this.lastOwner);
  }

  /** A copy, with another or nobody in the place of the owner with that id. */
  private placesWith(id: number, owner: Owner | undefined): Places {
    const place = this.ids.indexOf(id);
    if (place < 0) throw new PakeError("DOES_NOT_EXIST", `the device has no owner ${id}`);
    const places = this.places.slice();
    places[place] = owner;
    return places;
  }

  /** The record and the verifier change together, or not at all. */
  private storing(places: Places, lastOwner: number, stored: StoredKey[], destroyed: KeyId[]): Script<void> {
    const owners: Members[] = [];
    places.forEach((owner, place) => {
      if (owner) owners[place] = [owner.id, owner.name];
    });
    const record = encodeTlv([this.id, lastOwner, owners]);
    stored.push([{ id: OWNERS_KEY, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, record]);
    return this.device.keys.storing(stored, destroyed);
  }

  private take(places: Places, lastOwner: number): void {
    this.places = places;
    this.ids = [];
    const list: Owner[] = [];
    for (let place = 0; place < places.length; place++) {
      const owner = places[place];
      if (!owner) continue;
      this.ids[place] = owner.id;
      // In order by hand: Array's own method would add 3 KB to a firmware.
      let at = list.length;
      for (; at && list[at - 1].id > owner.id; at--) list[at] = list[at - 1];
      list[at] = owner;
    }
    this.lastOwner = lastOwner;
    this.list = list;
    this.deviceId = list.length ? (this.deviceId ?? hexOf(this.id as Uint8Array)) : undefined;
    if (!this.keyOf(this.likely)) this.likely = list[0]?.id ?? 0;
  }
}

freezeGenerators(OwnerTable.prototype.adding, OwnerTable.prototype.revoking, OwnerTable.prototype.renaming);
