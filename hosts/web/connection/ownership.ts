// How this browser becomes an owner of a device, and how it empties one.
import { matchesDiscriminator } from "../../../modules/codes.js";
import {
  becomeOwner,
  forgetWifi,
  listOwners,
  type OwnerKey,
  resetDevice,
  revokeOwner,
  type Session,
} from "../../../modules/commissioner.js";
import { hasCode } from "../../../modules/support/error.js";
import type { ReadCode } from "../checks.js";
import { isUsable, type Keyring, type UsableEntry } from "../keyring.js";
import { distinctName, shownName } from "../names.js";
import { Trouble } from "../problems.js";
import type { ListedOwner } from "../state.js";
import { isMissing } from "./networks.js";

/** A device takes five failed owners' handshakes at once. */
const MAX_KEYS_TRIED = 4;

export interface Names {
  /** What this browser lists the device as. */
  readonly device: string;
  /** What the device lists this browser as. */
  readonly owner: string;
}

/** None, on a device that cannot have owners. */
export async function readOwners(session: Session): Promise<ListedOwner[]> {
  try {
    return (await listOwners(session)).map((each) => ({ ...each, name: shownName(each.name) }));
  } catch (error) {
    if (hasCode(error, "NOT_SUPPORTED")) return [];
    throw error;
  }
}

/** The saved keys that may be this device's. Any device can claim any id, so only a handshake with a key tells. */
export function keysToTry(keyring: Keyring, code: ReadCode, discriminator: number | undefined): UsableEntry[] {
  return keyring.entries
    .filter(isUsable)
    .filter(
      ({ key }) =>
        matchesDiscriminator(code, key.discriminator) && key.discriminator === (discriminator ?? key.discriminator),
    )
    .sort((a, b) => Number(b.unfinished) - Number(a.unfinished))
    .slice(0, MAX_KEYS_TRIED);
}

/** Gives the new entry, or else the key of the text that says why there is none. It rejects only if the session has ended. */
export async function enrol(
  session: Session,
  keyring: Keyring,
  names: Names,
  passcode: number,
  refused: readonly UsableEntry[],
): Promise<UsableEntry | "owner.cannotSave" | "owner.noRoom" | "owner.cannotOwn"> {
  let entry: UsableEntry | undefined;
  async function save(key: OwnerKey): Promise<void> {
    entry = await keyring.add(key, names.device);
    keyring.unconfirmed.set(entry.id, passcode);
  }
  try {
    const owners = await listOwners(session);
    await dropUnstored(keyring, passcode, refused, owners).catch(() => {});
    const taken = owners.map(({ name }) => name);
    await becomeOwner(session, { name: distinctName(names.owner, taken), save });
    await confirm(keyring, entry as UsableEntry);
    return entry as UsableEntry;
  } catch (error) {
    // After any other failure the device may have stored the owner, so the key stays.
    if (entry && hasCode(error, "REFUSED")) await keyring.remove(entry.id).catch(() => {});
    if (session.closed) throw error;
    if (error instanceof Trouble) return "owner.cannotSave";
    return hasCode(error, "REFUSED") && error.remoteCode === "INSUFFICIENT_STORAGE"
      ? "owner.noRoom"
      : "owner.cannotOwn";
  }
}

export async function confirm(keyring: Keyring, { id }: UsableEntry): Promise<void> {
  keyring.unconfirmed.delete(id);
  await keyring.update(id, { confirmed: true }).catch(() => {});
}

/**
 * Deletes the key of a try that broke off, once the device that proves the same code says that it has no such owner.
 * Two devices may share a passcode, so only a key that was tried on this one is in question.
 */
async function dropUnstored(
  keyring: Keyring,
  passcode: number,
  refused: readonly UsableEntry[],
  owners: readonly ListedOwner[],
): Promise<void> {
  for (const { id, key, unfinished } of refused) {
    const mayBeStored = owners.some((each) => each.id === key.id && each.name === key.name);
    if (unfinished && !mayBeStored && keyring.unconfirmed.get(id) === passcode) await keyring.remove(id);
  }
}

export async function revokeOthers(session: Session): Promise<void> {
  for (const { id, self } of await listOwners(session)) if (!self) await revokeOwner(session, id);
}

/** Firmware that cannot be reset over a session still gives up its network and its owners. */
export async function erase(session: Session, ownId: number): Promise<"all" | "partly"> {
  try {
    await resetDevice(session);
    return "all";
  } catch (error) {
    if (!hasCode(error, "NOT_SUPPORTED")) throw error;
  }
  await forgetWifi(session).catch((error) => isMissing(error) || Promise.reject(error));
  await revokeOthers(session);
  await revokeOwner(session, ownId);
  return "partly";
}
