import { Secrets } from "../../driver/secrets.js";
import { checkRange } from "../../support/error.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS } from "../../wire/pase.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { encodeManualCode } from "../codes/manual.js";
import { checkPasscode } from "../codes/passcode.js";
import type { Session } from "../session.js";
import { REKEY } from "./rekey.js";

/**
 * Gives the device a verifier for a new passcode, and resolves with its manual code. Keep the passcode before you
 * call: if the link breaks, either it or the old one works, and only a try tells which. `srpRecord` is the same
 * passcode's for Espressif's apps, which without it are shut out until a factory reset.
 */
export async function rekey(
  session: Session,
  passcode: number,
  iterations = MIN_ITERATIONS,
  srpRecord?: Uint8Array,
): Promise<string> {
  checkPasscode(passcode);
  checkRange("the iterations", iterations, MIN_ITERATIONS, MAX_ITERATIONS);
  const { crypto } = session.wire;
  const salt = crypto.random(new Uint8Array(MAX_SALT_SIZE));
  const secrets = new Secrets(crypto.memory);
  try {
    const verifier = await session.register(passcode, { salt, iterations }, secrets);
    const reply = decodeTlv(await session.call(REKEY, encodeTlv([iterations, salt, verifier, srpRecord])));
    return encodeManualCode({ passcode, shortDiscriminator: reply.number(1, 0, 0xfff) >> 8 });
  } finally {
    secrets.release();
  }
}
