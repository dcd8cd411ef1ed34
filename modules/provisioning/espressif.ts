// What a passcode becomes for Espressif's apps: an SRP verifier in flash, and the text of a QR code.
import { checkPasscode, randomPasscode } from "../codes/passcode.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { computeNow } from "../driver/secrets.js";
import type { KeyStore } from "../keys/store.js";
import {
  checkEspressifPasscode,
  ESPRESSIF_USER,
  srpPasswordOf,
  srpRecordOf,
  suitsEspressif,
} from "../session/espressif-code.js";
import { espressifName } from "../session/espressif-name.js";
import { invalid } from "../support/error.js";
import { provision, type Provisioned, type ProvisionOptions } from "./provision.js";

/** The SRP salt and verifier of a passcode. It blocks. */
export function espressifRecord(crypto: Dispatcher, passcode: number): Uint8Array {
  checkPasscode(passcode);
  return computeNow(crypto.memory, (secrets) => srpRecordOf(crypto, passcode, secrets));
}

export function espressifQrOf({ passcode, discriminator }: { passcode: number; discriminator: number }): string {
  const name = espressifName(discriminator);
  return JSON.stringify({
    ver: "v1",
    name,
    username: ESPRESSIF_USER,
    pop: srpPasswordOf(passcode),
    transport: "ble",
    security: 2,
  });
}

/** As `provision`, with an SRP verifier for the same passcode. `espressifQr` is the text that the apps scan. */
export function provisionEspressif(
  keys: KeyStore,
  options: ProvisionOptions = {},
): Provisioned & { espressifQr: string } {
  const { crypto } = keys;
  if (options.verifier && options.passcode === undefined)
    throw invalid("Espressif's apps need a verifier of their own, which only the passcode can make: give it too");
  let passcode = options.passcode ?? randomPasscode(crypto);
  while (options.passcode === undefined && !suitsEspressif(crypto, passcode)) passcode = randomPasscode(crypto);
  checkPasscode(passcode);
  checkEspressifPasscode(crypto, passcode);
  const srp = espressifRecord(crypto, passcode);
  const made = provision(keys, { ...options, passcode, srp });
  return { ...made, espressifQr: espressifQrOf({ passcode, discriminator: made.discriminator }) };
}
