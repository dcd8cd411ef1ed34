// The key slots that a device keeps for itself. docs/flash-format.md has what each holds.
import { FIRST_APP_KEY } from "../keys/attributes.js";

/** The device's id, and its owners' ids and names. No app can make a key with this id. */
export const OWNERS_KEY = 0;
/** Of the label's code. A verifier's setup record is in the slot after it. */
export const VERIFIER_KEY = 1;
export const SETUP_KEY = 2;
/** Of the code that a re-keying has put in its place. */
export const REKEYED_VERIFIER_KEY = 3;
export const WIFI_KEY = 5;
/** The SRP records of those two codes. */
export const SRP_KEY = 6;
export const REKEYED_SRP_KEY = 7;
/** The first of the owners' verifiers, which take all the slots that are left. */
export const FIRST_OWNER_KEY = 8;

/** All that a factory reset destroys: whatever the factory did not write. */
export function resetKeys(): number[] {
  const ids: number[] = [];
  for (let id = 0; id < FIRST_APP_KEY; id++)
    if (id !== VERIFIER_KEY && id !== SETUP_KEY && id !== SRP_KEY) ids.push(id);
  return ids;
}
