// The owner keys that this browser keeps.
import { decodeOwnerKey, encodeOwnerKey, type OwnerKey } from "../../modules/commissioner.js";
import { hasCode } from "../../modules/support/error.js";
import type { KeyStorage } from "./key-storage.js";
import type { SavedDevice } from "./state.js";
import { shownName } from "./words.js";

export interface Entry extends SavedDevice {
  /** Left out if it is damaged. */
  readonly key?: OwnerKey;
  /** Whether the device is known to have stored the owner. Until then, its number may go to someone else. */
  readonly confirmed?: boolean;
}

export function idOf({ deviceId, id }: OwnerKey): string {
  return `${deviceId}-${id}`;
}

function entryOf(id: string, record: Record<string, unknown> | null): Entry {
  const text = (value: unknown): string | undefined => (typeof value === "string" ? shownName(value) : undefined);
  const shown = { id, name: text(record?.name) ?? "", network: text(record?.network) };
  try {
    return { ...shown, key: decodeOwnerKey(record?.key as string), confirmed: record?.confirmed === true };
  } catch (error) {
    const damaged = hasCode(error, "NOT_SUPPORTED")
      ? "A newer version of this page saved it. Reload the page."
      : "What this browser saved for it is damaged. Set it up again with its code.";
    return { ...shown, damaged };
  }
}

function recordIn(text: string): Record<string, unknown> | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

export async function loadEntries(storage: KeyStorage): Promise<Entry[]> {
  return Object.entries(await storage.load()).map(([id, text]) => entryOf(id, recordIn(text)));
}

export function addEntry(storage: KeyStorage, key: OwnerKey, name: string): Promise<void> {
  return storage.save(idOf(key), JSON.stringify({ key: encodeOwnerKey(key), name }));
}

/** Keeps the fields that it does not know, and brings no forgotten entry back. */
export async function updateEntry(
  storage: KeyStorage,
  id: string,
  changes: Pick<Entry, "network" | "confirmed">,
): Promise<void> {
  const record = recordIn((await storage.load())[id]);
  if (record) await storage.save(id, JSON.stringify({ ...record, ...changes }));
}
