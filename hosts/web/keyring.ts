// The devices that this browser remembers, each with its owner key.
import { decodeOwnerKey, encodeOwnerKey, type OwnerKey } from "../../modules/commissioner/owner-key.js";
import { hasCode } from "../../modules/support/error.js";
import type { KeyStorage } from "./key-storage.js";
import { shownName } from "./names.js";
import { trouble } from "./problems.js";
import type { SavedDevice, SetupState } from "./state.js";
import type { Say } from "./text.js";

export interface Entry extends SavedDevice {
  /** Left out if it is damaged. */
  readonly key?: OwnerKey;
}

export type UsableEntry = Entry & { readonly key: OwnerKey };

interface Changes {
  name?: string;
  network?: string;
  /** Whether the device is known to have stored the owner. Until then, its number may go to someone else. */
  confirmed?: boolean;
  key?: string;
}

type OnRead = (change: Pick<SetupState, "devices" | "mayEvict">) => void;

export class Keyring {
  entries: readonly Entry[] = [];
  /** The passcode with which each unconfirmed entry was made, by its id. It lasts only as long as the page. */
  readonly unconfirmed = new Map<string, number>();
  /** The ids of entries that a device turned away before it took a new key. That can be forged, so it is not saved. */
  readonly refused = new Set<string>();
  readonly #storage: KeyStorage;
  readonly #say: Say;
  readonly #onRead: OnRead;

  constructor(storage: KeyStorage, say: Say, onRead: OnRead) {
    this.#storage = storage;
    this.#say = say;
    this.#onRead = onRead;
  }

  /** A storage that fails reads as an empty one. */
  async read(): Promise<void> {
    const texts = await this.#load().catch(() => []);
    this.entries = texts.map(([id, text]) => this.#entryOf(id, recordIn(text)));
    const mayEvict = texts.length > 0 && (await this.#mayEvict().catch(() => true));
    const devices = this.entries.map(({ id, name, network, damaged, unfinished }) => ({
      id,
      name,
      network,
      damaged,
      unfinished,
      refused: this.refused.has(id),
    }));
    this.#onRead({ devices, mayEvict });
  }

  /** A device chooses the ids in a key, and may offer another device's. So no entry is ever written over. */
  async add(key: OwnerKey, name: string): Promise<UsableEntry> {
    const [random] = crypto.getRandomValues(new Uint32Array(1));
    const id = `${key.deviceId}-${key.id}-${random.toString(16)}`;
    await this.#change(() => this.#storage.save(id, JSON.stringify({ key: encodeOwnerKey(key), name })));
    return { id, name, key };
  }

  /** Keeps the fields that it does not know, and brings no forgotten entry back. */
  update(id: string, changes: Changes): Promise<void> {
    return this.#change(async () => {
      const record = recordIn((await this.#storage.load())[id]);
      if (record) await this.#storage.save(id, JSON.stringify({ ...record, ...changes }));
    });
  }

  remove(id: string): Promise<void> {
    return this.#change(() => this.#storage.remove(id));
  }

  /** A maker's storage may throw or answer at once, as `localStorage` does. */
  async #load(): Promise<[id: string, text: string][]> {
    return Object.entries(await this.#storage.load());
  }

  async #mayEvict(): Promise<boolean> {
    return (await this.#storage.mayEvict?.()) ?? false;
  }

  /** The page may be open in several tabs. */
  async #change(write: () => Promise<void>): Promise<void> {
    try {
      await (navigator.locks ? navigator.locks.request("xs-pake keys", write) : write());
    } catch (cause) {
      throw trouble("NO_STORAGE", cause);
    }
    await this.read();
  }

  #entryOf(id: string, record: Record<string, unknown> | null): Entry {
    const text = (value: unknown): string | undefined => (typeof value === "string" ? shownName(value) : undefined);
    const shown = { id, name: text(record?.name) ?? "", network: text(record?.network) };
    try {
      return { ...shown, key: decodeOwnerKey(record?.key as string), unfinished: record?.confirmed !== true };
    } catch (error) {
      return { ...shown, damaged: this.#say(hasCode(error, "NOT_SUPPORTED") ? "devices.newer" : "devices.damaged") };
    }
  }
}

export function isUsable(entry: Entry | undefined): entry is UsableEntry {
  return entry?.key !== undefined;
}

function recordIn(text: string): Record<string, unknown> | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
