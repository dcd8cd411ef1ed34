// The device's endpoints for owners.
import type { KeyStore } from "../../keys/store.js";
import { decodeText, pack } from "../../support/bytes.js";
import { PakeError } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS, MIN_SALT_SIZE } from "../../wire/pase.js";
import { decodeTlv, encodeTlv, encodeTlvInSlices, type Members } from "../../wire/tlv.js";
import { activeVerifier, isLocked } from "../../device/credential.js";
import type { Gate } from "../../device/gate/gate.js";
import type { Caller, Owner, Service } from "../../device/service.js";
import { OwnerBook } from "./device-table.js";
import { MAX_INVITATION_SECONDS, MAX_OWNER_NAME_SIZE, OwnerEndpoint } from "./messages.js";

export interface OwnerOptions {
  /** Whether a device that has an owner goes on advertising over Bluetooth while its window is closed. */
  stayConnectable?: boolean;
}

/** Lets a commissioner become an owner, who comes back without the code or the window. */
export function acceptOwners({ stayConnectable = false }: OwnerOptions = {}): Service {
  const service: Service = (keys, caller, gate?: Gate) => start(keys, caller as Caller, gate as Gate);
  service.isLazy = true;
  service.attach = (gate) => {
    gate.owners = new OwnerBook(gate, stayConnectable);
    gate.owners.load();
  };
  return service;
}

function start(keys: KeyStore, caller: { owner?: Owner }, gate: Gate): ReturnType<Service> {
  const book = gate.owners as OwnerBook;
  const { log } = keys;
  const { discriminator, vendorId, productId } = gate.identity;

  /** A session that could make a second owner could outlive the revoking of its first. */
  function checkNoOwner(): void {
    if (caller.owner) throw new PakeError("ALREADY_EXISTS", "this commissioner is an owner already");
  }

  return {
    endpoints: {
      [OwnerEndpoint.OFFER]() {
        checkNoOwner();
        const [deviceId, id] = book.offer();
        return encodeTlv([deviceId, id, discriminator, vendorId, productId]);
      },

      [OwnerEndpoint.ADD](request) {
        checkNoOwner();
        return log.save(adding(book, caller, request)).then((owner) => {
          // A reset may have come between.
          if (book.list.includes(owner)) gate.changed({ event: "owner-added", owner: owner.id, name: owner.name });
        });
      },

      [OwnerEndpoint.LIST]() {
        const owners: Members[] = [];
        book.list.forEach(({ id, name }) => owners.push([id, name, id === caller.owner?.id]));
        return log.save(encodeTlvInSlices(owners));
      },

      [OwnerEndpoint.REVOKE](request) {
        const id = decodeTlv(request).number(1);
        // That would end the session, and its code is spent.
        if (!caller.owner && id === gate.sessionGrantor)
          throw new PakeError(
            "NOT_PERMITTED",
            "that owner invited this commissioner, which must become an owner first",
          );
        // A turn later, so that an owner who revokes itself still gets the answer.
        return log.save(book.revoking(id)).then(() => void gate.clock.set(() => book.dismiss(id), 0));
      },

      [OwnerEndpoint.INVITE](request) {
        try {
          if (!caller.owner) throw new PakeError("NOT_PERMITTED", "only an owner can invite");
          if (isLocked(keys))
            throw new PakeError("LOCKED", "the device is locked after too many wrong codes: unlock it at the device");
          const fields = decodeTlv(request);
          const iterations = fields.number(1, MIN_ITERATIONS, MAX_ITERATIONS);
          const salt = pack(fields.bytes(2, MIN_SALT_SIZE, MAX_SALT_SIZE));
          const seconds = fields.number(4, 1, MAX_INVITATION_SECONDS);
          const key = keys.importKey({ ...keys.slot(activeVerifier(keys)).info, id: undefined }, fields.bytes(3));
          gate.openWindow(seconds, { key, iterations, salt, by: caller.owner.id });
          return encodeTlv([discriminator, vendorId, productId]);
        } finally {
          request.fill(0);
        }
      },
    },
  };
}

function* adding(book: OwnerBook, caller: { owner?: Owner }, request: Uint8Array): Script<Owner> {
  try {
    const fields = decodeTlv(request);
    const owner = Object.freeze({ id: fields.number(1), name: decodeText(fields.bytes(2, 1, MAX_OWNER_NAME_SIZE)) });
    yield* book.adding(owner, fields.bytes(3, 97, 97));
    return (caller.owner = owner);
  } finally {
    request.fill(0);
  }
}

freezeGenerators(adding);
