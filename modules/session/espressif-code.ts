// What a passcode becomes for Espressif's apps. It needs only the driver, so that re-keying brings no SRP with it.
import type { Dispatcher } from "../driver/dispatch.js";
import { type Secrets, withSecrets } from "../driver/secrets.js";
import { SRP_RECORD_SIZE } from "../keys/policy.js";
import { encodeText } from "../support/bytes.js";
import { invalid } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";

const SALT_SIZE = 16;
const GENERATOR = 5;

/** All eight digits, as the label shows them. */
export function srpPasswordOf(passcode: number): string {
  return String(passcode).padStart(8, "0");
}

/** H(user, colon, password). */
function srpHashOf(crypto: Dispatcher, passcode: number, secrets: Secrets): Uint8Array {
  const hash = secrets.allocate(64);
  const text = encodeText(`wifiprov:${srpPasswordOf(passcode)}`);
  crypto.use("sha512").digest(hash, text);
  text.fill(0);
  return hash;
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

/** A fresh salt, then v = g^x. Some of the apps drop a salt's leading zeros, so it gets none. */
export function* srpRecordOf(crypto: Dispatcher, passcode: number, secrets: Secrets): Script<Uint8Array> {
  const record = secrets.allocate(SRP_RECORD_SIZE);
  const salt = record.subarray(0, SALT_SIZE);
  while (!salt[0]) crypto.random(salt);
  const x = srpHashOf(crypto, passcode, secrets);
  const running = crypto.use("sha512").start();
  running.update(salt);
  running.update(x);
  running.finish(x);
  const g = new Uint8Array(SRP_RECORD_SIZE - SALT_SIZE).fill(GENERATOR, -1);
  yield crypto.use("srp3072").power(record.subarray(SALT_SIZE), g, x);
  return record;
}

freezeGenerators(srpRecordOf);
