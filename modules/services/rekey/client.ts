import { encodeManualCode } from "../../codes/manual.js";
import { checkPasscode } from "../../codes/passcode.js";
import type { Session } from "../../commissioner/session.js";
import type { Dispatcher } from "../../driver/dispatch.js";
import { Secrets } from "../../driver/secrets.js";
import { checkEspressifPasscode, srpRecordOf } from "../../session/espressif-code.js";
import { checkRange, hasCode } from "../../support/error.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS } from "../../wire/pase.js";
import { decodeTlv, encodeTlv, type Structure } from "../../wire/tlv.js";
import { REKEY } from "./messages.js";

/**
 * Gives the device a verifier for a new passcode, and resolves with its manual code. Keep the passcode before you
 * call: if the link breaks, either it or the old one works, and only a try tells which. A device that serves
 * Espressif's apps gets the new SRP verifier too, if the host has a driver for it.
 */
export async function rekey(session: Session, passcode: number, iterations = MIN_ITERATIONS): Promise<string> {
  checkPasscode(passcode);
  checkRange("the iterations", iterations, MIN_ITERATIONS, MAX_ITERATIONS);
  const { crypto } = session.wire;
  const salt = crypto.random(new Uint8Array(MAX_SALT_SIZE));
  const secrets = new Secrets(crypto.memory);
  try {
    const verifier = await session.register(passcode, { salt, iterations }, secrets);
    const send = async (srp?: Uint8Array | true): Promise<Structure> =>
      decodeTlv(await session.call(REKEY, encodeTlv([iterations, salt, verifier, srp])));
    let reply = await send(hasSrp(crypto) || undefined);
    if (reply.has(2)) {
      checkEspressifPasscode(crypto, passcode);
      reply = await send(await session.compute(srpRecordOf(crypto, passcode, secrets)));
    }
    return encodeManualCode({ passcode, shortDiscriminator: reply.number(1, 0, 0xfff) >> 8 });
  } finally {
    secrets.release();
  }
}

function hasSrp(crypto: Dispatcher): boolean {
  try {
    return Boolean(crypto.use("srp3072") && crypto.use("sha512"));
  } catch (error) {
    if (hasCode(error, "NOT_SUPPORTED")) return false;
    throw error;
  }
}
