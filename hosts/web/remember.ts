// Makes this browser an owner of the device.
import { becomeOwner, type OwnerKey, revokeOwner, type Session } from "../../modules/commissioner.js";
import { hasCode } from "../../modules/support/error.js";
import type { KeyStorage } from "./key-storage.js";
import { addEntry, idOf, loadEntries, updateEntry } from "./keyring.js";
import { trouble, Trouble } from "./words.js";

const BROWSERS = { Edg: "Edge", OPR: "Opera", SamsungBrowser: "Samsung Internet", Chrome: "Chrome" };
const SYSTEMS = {
  Android: "Android",
  iPhone: "iPhone",
  iPad: "iPad",
  CrOS: "ChromeOS",
  Windows: "Windows",
  Macintosh: "Mac",
  Linux: "Linux",
};

/** What the device's other owners see, such as "Chrome on Android". */
function browserName(): string {
  const find = (names: Record<string, string>): string | undefined =>
    Object.entries(names).find(([mark]) => navigator.userAgent.includes(mark))?.[1];
  return [find(BROWSERS) ?? "Browser", find(SYSTEMS)].filter(Boolean).join(" on ");
}

/** Gives the key, or else why there is none, in words. It rejects only if the session has ended. */
export async function remember(
  storage: KeyStorage,
  session: Session,
  name: string,
): Promise<{ key?: OwnerKey; notice?: string }> {
  let saved: OwnerKey | undefined;
  async function save(key: OwnerKey): Promise<void> {
    await addEntry(storage, key, name).catch((cause) => Promise.reject(trouble("NO_STORAGE", cause)));
    saved = key;
  }
  try {
    const key = await becomeOwner(session, { name: browserName(), save });
    await replaceOlder(storage, session, key, name).catch(() => {});
    return { key };
  } catch (error) {
    // After any other failure the device may have stored the owner, so the key stays.
    if (saved && hasCode(error, "REFUSED")) await storage.remove(idOf(saved)).catch(() => {});
    if (session.closed) throw error;
    return { notice: `${whyNot(error)} You will need its code next time.` };
  }
}

function whyNot(error: unknown): string {
  if (error instanceof Trouble) return "This browser cannot remember the device.";
  if (hasCode(error, "REFUSED") && error.remoteCode === "INSUFFICIENT_STORAGE")
    return "The device has no room for another owner.";
  return "This device cannot be remembered.";
}

/** A browser that is set up twice takes only one of the device's eight places. */
async function replaceOlder(storage: KeyStorage, session: Session, key: OwnerKey, name: string): Promise<void> {
  await updateEntry(storage, idOf(key), { confirmed: true });
  for (const older of await loadEntries(storage)) {
    // A device that never got to store its first owner may have drawn another id since.
    const isBrokenTry = !older.confirmed && older.name === name && older.key?.discriminator === key.discriminator;
    if (older.id === idOf(key) || !(isBrokenTry || older.id.startsWith(`${key.deviceId}-`))) continue;
    if (older.key && older.confirmed) await revokeOwner(session, older.key.id).catch(() => {});
    await storage.remove(older.id);
  }
}
