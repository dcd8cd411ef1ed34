// Where owner keys are kept: a maker's storage, or else the browser's.

/** Holds a text for each remembered device. The text has the owner's secret key in it. */
export interface KeyStorage {
  /** Every text, by its id. */
  load(): Promise<Record<string, string>>;
  /** Resolves only once the text would outlast a crash, as the device is then told to store the owner. */
  save(id: string, text: string): Promise<void>;
  remove(id: string): Promise<void>;
  /** Whether the system may delete the texts by itself. Left out, it does not. */
  mayEvict?(): Promise<boolean>;
}

const DATABASE = "xs-pake";
const STORE = "owners";

/** IndexedDB, as only that says when a write has reached the disk. Its records are objects. */
export const browserStorage: KeyStorage = {
  async load() {
    const [ids, records] = await transact("readonly", (store) => [store.getAllKeys(), store.getAll()] as const);
    return Object.fromEntries(ids.result.map((id, i) => [String(id), JSON.stringify(records.result[i])]));
  },
  async save(id, text) {
    await transact("readwrite", (store) => store.put(JSON.parse(text), id));
    // Some browsers ask their user, so this is not waited for.
    navigator.storage?.persist?.().catch(() => {});
  },
  async remove(id) {
    await transact("readwrite", (store) => store.delete(id));
  },
  mayEvict: async () => !(await navigator.storage?.persisted?.()),
};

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
