// The device's endpoints for owners.
import { activeVerifier } from "../../device/credential.js";
import { isLocked } from "../../device/gate/guess-limits.js";
import { resetAndAnswer } from "../../device/reset.js";
import { builtIn, type DeviceParts, type Service } from "../../device/service.js";
import type { Owner } from "../../session/owner.js";
import { decodeText } from "../../support/bytes.js";
import { closed, PakeError } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { nextTurn } from "../../support/timer.js";
import { stretchingIn } from "../../wire/pase.js";
import { decodeTlv, encodeTlv, type Members, type Structure } from "../../wire/tlv.js";
import { OwnerTable } from "./device-table.js";
import { MAX_INVITATION_SECONDS, MAX_OWNER_NAME_SIZE, OwnerEndpoint } from "./messages.js";

export interface OwnerOptions {
  /** Whether a device that has an owner goes on advertising over Bluetooth while its window is closed. */
  stayConnectable?: boolean;
}

/** Lets a commissioner become an owner, who comes back without the code or the window. */
export function acceptOwners({ stayConnectable = false }: OwnerOptions = {}): Service {
  return builtIn(
    (_, caller, device) => start(device, caller),
    (device) => {
      device.gate.owners = new OwnerTable(device, stayConnectable);
      device.gate.owners.load();
    },
  );
}

function start(device: DeviceParts, caller: { owner?: Owner }): ReturnType<Service> {
  const { keys, clock, events, gate, identity } = device;
  const table = gate.owners as OwnerTable;
  const { log } = keys;
  const { discriminator, vendorId, productId } = identity;

  /** A session that could make a second owner could outlive the revoking of its first. */
  function checkNoOwner(): void {
    if (caller.owner) throw new PakeError("ALREADY_EXISTS", "this commissioner is an owner already");
  }

  function ownerWhoCan(deed: string): Owner {
    if (!caller.owner) throw new PakeError("NOT_PERMITTED", `only an owner can ${deed}`);
    return caller.owner;
  }

  return {
    endpoints: {
      [OwnerEndpoint.OFFER]() {
        checkNoOwner();
        const [deviceId, id] = table.offer();
        return encodeTlv([deviceId, id, discriminator, vendorId, productId]);
      },

      [OwnerEndpoint.ADD](request) {
        checkNoOwner();
        return log.save(adding(table, caller, request)).then((owner) => {
          // A reset may have come between.
          if (table.list.includes(owner)) events.changed({ event: "owner-added", owner: owner.id, name: owner.name });
        });
      },

      [OwnerEndpoint.LIST]: () => log.save(listing(table, caller)),

      [OwnerEndpoint.REVOKE](request) {
        const id = decodeTlv(request).number(1);
        // That would end the session, and its code is spent.
        if (!caller.owner && id === gate.session?.grantor)
          throw new PakeError(
            "NOT_PERMITTED",
            "an invited commissioner must become an owner first, to revoke its inviter",
          );
        // A turn later, so that an owner who revokes itself still gets the answer.
        return log.save(table.revoking(id)).then(() => void clock.set(() => gate.onRevoked(id), 0));
      },

      [OwnerEndpoint.RENAME](request) {
        const owner = ownerNamed(ownerWhoCan("rename itself").id, decodeTlv(request), 1);
        return log.save(table.renaming(owner)).then(() => void (caller.owner = owner));
      },

      [OwnerEndpoint.RESET]() {
        ownerWhoCan("reset the device");
        return resetAndAnswer(device);
      },

      [OwnerEndpoint.IDENTIFY]: () => events.emit({ event: "identify" }),

      async [OwnerEndpoint.INVITE](request) {
        try {
          const by = ownerWhoCan("invite").id;
          if (isLocked(keys))
            throw new PakeError("LOCKED", "the device is locked after too many wrong codes: unlock it at the device");
          const fields = decodeTlv(request);
          const stretching = stretchingIn(fields);
          const seconds = fields.number(4, 1, MAX_INVITATION_SECONDS);
          await nextTurn(clock);
          if (gate.session?.caller !== caller) throw closed("the session has ended");
          const key = keys.importKey({ ...keys.slot(activeVerifier(keys)).info, id: undefined }, fields.bytes(3));
          gate.window.open(seconds, { ...stretching, key, by });
          // The app has heard of the window that this replaced, and may have reset the device.
          if (gate.session?.caller !== caller) gate.window.close();
          return encodeTlv([discriminator, vendorId, productId]);
        } finally {
          request.fill(0);
        }
      },
    },
  };
}

function ownerNamed(id: number, fields: Structure, tag: number): Owner {
  return Object.freeze({ id, name: decodeText(fields.bytes(tag, 1, MAX_OWNER_NAME_SIZE)) });
}

function* adding(table: OwnerTable, caller: { owner?: Owner }, request: Uint8Array): Script<Owner> {
  try {
    const fields = decodeTlv(request);
    const owner = ownerNamed(fields.number(1), fields, 2);
    yield* table.adding(owner, fields.bytes(3, 97, 97));
    return (caller.owner = owner);
  } finally {
    request.fill(0);
  }
}

/** It waits in the log's queue, so it lists what the writes before it have left. */
function* listing(table: OwnerTable, caller: { owner?: Owner }): Script<Uint8Array> {
  const owners: Members[] = [];
  table.list.forEach(({ id, name }) => owners.push([id, name, id === caller.owner?.id]));
  yield;
  return encodeTlv(owners);
}

freezeGenerators(adding, listing);
