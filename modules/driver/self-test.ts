// A known answer for each primitive that an accelerator offers.
import { constant } from "../support/bytes.js";
import { hasCode, PakeError } from "../support/error.js";
import { type Aead, type Driver, type Group, type Hash, type Mac, ONE_TIME, type Primitives } from "./contract.js";

/** Bytes 16 to 23 of what `compute` leaves in its output, as noble has them. For an AEAD they span ciphertext and tag. */
const ANSWERS: Partial<Record<keyof Primitives, string>> = Object.freeze({
  sha256: "001d06316496b14d",
  "hmac-sha256": "8d717a1b4bfe9fbe",
  sha384: "45d45f0ee6cd6232",
  "hmac-sha384": "aaae62b0f6cb63e2",
  sha512: "0ac40e8986c78793",
  "hmac-sha512": "c43825dba0a8dc52",
  "aes-cmac": "0869a75da4058cfb",
  "aes-ccm": "5045927831d265f0",
  "aes-gcm": "a6732310cba8f836",
  p256: "721fb1a1fb7b8f6f",
});

function compute(name: string, primitive: unknown, output: Uint8Array): void {
  const key = new Uint8Array(16).fill(1);
  const message = new Uint8Array(32).fill(2);
  if (name.startsWith("sha")) (primitive as Hash).digest(output, message);
  else if (name.includes("mac"))
    (primitive as Mac).compute(name === "aes-cmac" ? output.subarray(16) : output, key, message);
  else if (name === "p256") {
    const job = (primitive as Group).multiply(output, message, undefined, undefined, undefined, ONE_TIME);
    while (!job.step());
  } else {
    const aead = primitive as Aead;
    const nonce = key.subarray(4);
    const sealed = output.slice(0, aead.seal(output, key, nonce, key, message.subarray(12), 16));
    const opens = (): boolean => {
      try {
        return aead.open(message.fill(0), key, nonce, key, sealed, 16) === 20 && message[19] === 2;
      } catch (error) {
        if (hasCode(error, "INVALID_SIGNATURE")) return false;
        throw error;
      }
    };
    const opensTheRightOne = opens();
    sealed[0] ^= 1;
    if (!opensTheRightOne || opens()) output.fill(0);
  }
}

export function selfTest(this: Driver, name: keyof Primitives): void {
  const output = new Uint8Array(65);
  try {
    compute(name, this.primitives[name], output);
  } catch (error) {
    // A chip without the peripheral declines every call, so there is nothing to test.
    if (hasCode(error, "NOT_SUPPORTED")) return;
    throw error;
  }
  if (constant(ANSWERS[name] ?? "00").some((byte, i) => byte !== output[16 + i]))
    throw new PakeError(
      "HARDWARE_FAILURE",
      `the ${this.name} driver failed its self-test of ${name}, so it is not used`,
    );
}
