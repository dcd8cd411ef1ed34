// The owner keys that this browser keeps. They are in IndexedDB, as only that says when a write has reached the disk.
import { decodeOwnerKey, encodeOwnerKey, type OwnerKey } from "../../modules/commissioner.js";
import { hasCode } from "../../modules/support/error.js";
import type { SavedDevice } from "./state.js";
import { shownName } from "./words.js";

const DATABASE = "xs-pake";
const STORE = "owners";

export interface Entry extends SavedDevice {
  /** Left out if it is damaged. */
  readonly key?: OwnerKey;
  /** Whether the device is known to have stored the owner. Until then, its number may go to someone else. */
  readonly confirmed?: boolean;
}

export function idOf({ deviceId, id }: OwnerKey): string {
  return `${deviceId}-${id}`;
}

/** Gives what `use` returned, once its transaction has committed. */
async function transact<T>(mode: IDBTransactionMode, use: (store: IDBObjectStore) => T): Promise<T> {
  const database = await new Promise<IDBDatabase>((resolve, reject) => {
    const request = indexedDB.open(DATABASE);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
  try {
    return await new Promise((resolve, reject) => {
      const transaction = database.transaction(STORE, mode, { durability: "strict" });
      const result = use(transaction.objectStore(STORE));
      transaction.oncomplete = () => resolve(result);
      transaction.onabort = () => reject(transaction.error);
    });
  } finally {
    database.close();
  }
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

export async function loadEntries(): Promise<Entry[]> {
  const [ids, records] = await transact("readonly", (store) => [store.getAllKeys(), store.getAll()] as const);
  return ids.result.map((id, i) => entryOf(String(id), records.result[i]));
}

export async function addEntry(key: OwnerKey, name: string): Promise<void> {
  await transact("readwrite", (store) => store.put({ key: encodeOwnerKey(key), name }, idOf(key)));
  // Or the browser may drop the key when its disk runs low.
  navigator.storage?.persist?.().catch(() => {});
}

/** Keeps the fields that it does not know, and brings no forgotten entry back. */
export async function updateEntry(id: string, changes: Pick<Entry, "network" | "confirmed">): Promise<void> {
  await transact("readwrite", (store) => {
    const request = store.get(id);
    request.onsuccess = () => {
      if (request.result) store.put({ ...request.result, ...changes }, id);
    };
  });
}

export async function deleteEntry(id: string): Promise<void> {
  await transact("readwrite", (store) => store.delete(id));
}
