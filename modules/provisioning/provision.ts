import { encodeManualCode } from "../codes/manual.js";
import { checkPasscode, randomPasscode } from "../codes/passcode.js";
import { encodeQrPayload } from "../codes/qr.js";
import { isProvisioned, type Setup, storeCredential } from "../device/credential.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { computeNow } from "../driver/secrets.js";
import type { KeyStore } from "../keys/store.js";
import { BLE_AND_NETWORK, TEST_VENDOR } from "../session/host.js";
import { register, type Suite } from "../session/suite.js";
import { matterSuite } from "../session/suites/matter.js";
import { checkBytes, checkRange, invalid, PakeError } from "../support/error.js";
import { randomWord } from "../wire/channel.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS, MIN_SALT_SIZE, type Stretching } from "../wire/pase.js";

const TEST_PRODUCT = 0x8000;

/** Passcode, discriminator and salt are drawn at random when left out. */
export interface ProvisionOptions {
  passcode?: number;
  discriminator?: number;
  salt?: Uint8Array;
  /** 1,000 when left out. */
  iterations?: number;
  /** One made elsewhere, with its salt and iterations. If a passcode is given too, they must match. */
  verifier?: Uint8Array;
  suite?: Suite;
  vendorId?: number;
  productId?: number;
  /** Without it, a store that has a verifier is refused. */
  replace?: boolean;
  /** @internal The same passcode's SRP salt and verifier, for Espressif's apps. */
  srp?: Uint8Array;
}

/** There is no passcode, and so no code, for a verifier given alone. */
export interface Provisioned extends Setup {
  passcode?: number;
  verifier: Uint8Array;
  manualCode?: string;
  qrCode?: string;
}

/** Stores a verifier, and returns what goes on the label. The passcode is not stored. It blocks. */
export function provision(keys: KeyStore, options: ProvisionOptions = {}): Provisioned {
  const { crypto } = keys;
  const { suite = matterSuite, verifier: given } = options;
  const label = drawLabel(crypto, options);
  const { passcode } = label;
  const verifier = passcode === undefined ? (given as Uint8Array) : makeVerifier(crypto, suite, passcode, label);
  if (given && !crypto.memory.equal(given, verifier))
    throw invalid("the verifier does not match this passcode, salt and iterations");
  if (isProvisioned(keys) && !options.replace)
    throw new PakeError("ALREADY_EXISTS", "the flash is provisioned already");
  storeCredential(keys, suite, label, verifier, options.srp);
  return { ...label, verifier };
}

/** Checks the options, and draws what they leave out. */
export function drawLabel(crypto: Dispatcher, options: ProvisionOptions): Omit<Provisioned, "verifier"> {
  const { suite = matterSuite, verifier: given } = options;
  if (given && (!options.salt || (options.iterations ?? options.passcode) === undefined))
    throw invalid("a verifier works only with the salt and iterations that it was made with: give them too");
  const {
    passcode = given ? undefined : randomPasscode(crypto),
    discriminator = randomWord(crypto) & 0xfff,
    salt = crypto.random(new Uint8Array(MAX_SALT_SIZE)),
    iterations = MIN_ITERATIONS,
    vendorId = TEST_VENDOR,
    productId = TEST_PRODUCT,
  } = options;
  if (passcode !== undefined) checkPasscode(passcode);
  checkRange("the discriminator", discriminator, 0, 0xfff);
  checkBytes("the salt", salt, MIN_SALT_SIZE, MAX_SALT_SIZE);
  checkRange("the iterations", iterations, MIN_ITERATIONS, MAX_ITERATIONS);
  checkRange("the vendor id", vendorId, 1, 0xffff);
  checkRange("the product id", productId, 0, 0xffff);
  if (passcode !== undefined && suite.takesPin?.({ salt, iterations }))
    throw invalid(`with a passcode, this suite needs a salt of ${MAX_SALT_SIZE} bytes`);

  const setup: Setup = { suite: suite.name, salt, iterations, discriminator, vendorId, productId };
  if (passcode === undefined) return setup;
  return {
    ...setup,
    passcode,
    manualCode: encodeManualCode({ passcode, shortDiscriminator: discriminator >> 8 }),
    qrCode: encodeQrPayload({ vendorId, productId, flow: 0, discovery: BLE_AND_NETWORK, discriminator, passcode }),
  };
}

export function makeVerifier(crypto: Dispatcher, suite: Suite, passcode: number, stretching: Stretching): Uint8Array {
  return computeNow(crypto.memory, (secrets) => register(crypto, suite, passcode, stretching, secrets));
}
