// A known answer for each primitive that an accelerator offers.
import { hasCode, PakeError } from "../support/error.js";
import { type Aead, type Driver, type Group, type Hash, type Mac, ONE_TIME, type Primitives } from "./contract.js";

/** A job that takes more steps than this is stuck. */
const MAX_STEPS = 10_000;

/** The `checksum` of what `compute` leaves in its output, as noble has it. */
const ANSWERS: Partial<Record<keyof Primitives, number>> = Object.freeze({
  sha256: 5002238,
  "hmac-sha256": 13697073,
  sha384: 11798714,
  "hmac-sha384": 3375804,
  sha512: 4507812,
  "hmac-sha512": 9190303,
  "aes-cmac": 12149214,
  "aes-ccm": 14319460,
  "aes-gcm": 6609613,
  p256: 5964269,
});

function compute(name: string, primitive: unknown, output: Uint8Array): void {
  const key = new Uint8Array(16).fill(1);
  const message = new Uint8Array(32).fill(2);
  if (name.startsWith("sha")) (primitive as Hash).digest(output, message);
  else if (name.includes("mac")) (primitive as Mac).compute(output, key, message);
  else if (name === "p256") {
    const job = (primitive as Group).multiply(output, message, undefined, undefined, undefined, ONE_TIME);
    for (let steps = 0; steps < MAX_STEPS && !job.step(); steps++);
    job.cancel();
  } else {
    const aead = primitive as Aead;
    const nonce = key.subarray(4);
    const sealed = output.slice(0, aead.seal(output, key, nonce, key, message.subarray(12), 16));
    const opens = (text: Uint8Array): boolean => {
      try {
        return aead.open(text, key, nonce, key, sealed, 16) === 20;
      } catch (error) {
        if (hasCode(error, "INVALID_SIGNATURE")) return false;
        throw error;
      }
    };
    const opensTheRightOne = opens(output.subarray(40));
    sealed[0] ^= 1;
    if (!opensTheRightOne || opens(message)) output.fill(0);
  }
}

/** Any one wrong byte changes it. */
function checksum(bytes: Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < bytes.length; i++) sum = (127 * sum + bytes[i]) % 16_777_213;
  return sum;
}

export function selfTest(this: Driver, name: keyof Primitives): void {
  const output = new Uint8Array(65);
  try {
    compute(name, this.primitives[name], output);
  } catch (error) {
    if (!hasCode(error, "NOT_SUPPORTED")) throw error;
    // A chip without the peripheral declines every call, so there is nothing to test.
    if (!checksum(output)) return;
  }
  if (checksum(output) !== ANSWERS[name])
    throw new PakeError(
      "HARDWARE_FAILURE",
      `the ${this.name} driver failed its self-test of ${name}, so it is not used`,
    );
}
