// What a passcode becomes for Espressif's apps, at the factory and at a re-keying.
import type { Dispatcher } from "../driver/dispatch.js";
import { type Secrets, withSecrets } from "../driver/secrets.js";
import { passwordHash, srpRecord } from "../pake/srp-record.js";
import { encodeText } from "../support/bytes.js";
import { invalid } from "../support/error.js";
import { type Script, Task } from "../support/task.js";

/** The one that the apps use unless they are told another. */
export const ESPRESSIF_USER = "wifiprov";

/** All eight digits, as the label shows them. */
export function srpPasswordOf(passcode: number): string {
  return String(passcode).padStart(8, "0");
}

function srpHashOf(crypto: Dispatcher, passcode: number, secrets: Secrets): Uint8Array {
  const password = encodeText(srpPasswordOf(passcode));
  try {
    return new Task(passwordHash(crypto, encodeText(ESPRESSIF_USER), password, secrets)).finish();
  } finally {
    password.fill(0);
  }
}

/** esp_prov drops the leading zero of H(user, colon, password), so one passcode in 256 can never work there. */
export function suitsEspressif(crypto: Dispatcher, passcode: number): boolean {
  return withSecrets(crypto.memory, (secrets) => srpHashOf(crypto, passcode, secrets)[0] !== 0);
}

export function checkEspressifPasscode(crypto: Dispatcher, passcode: number): void {
  if (!suitsEspressif(crypto, passcode))
    throw invalid(
      "this passcode is one of the few (1 in 256) that Espressif's esp_prov cannot use, as it drops a leading zero of its hash: choose another",
    );
}

export function srpRecordOf(crypto: Dispatcher, passcode: number, secrets: Secrets): Script<Uint8Array> {
  return srpRecord(crypto, srpHashOf(crypto, passcode, secrets), secrets);
}
