// RFC 9383's SPAKE2+ on a verifier that libexchanger made, so that a fleet keeps its PINs.
import type { Dispatcher } from "../../driver/dispatch.js";
import type { Secrets } from "../../driver/secrets.js";
import { hashOf } from "../../keys/policy.js";
import { exchangerKeyPair } from "../../pake/exchanger.js";
import { spake2p } from "../../pake/spake2p-rfc.js";
import type { Spake2pSuite } from "../../pake/spake2p.js";
import { concat, encodeText } from "../../support/bytes.js";
import { invalid } from "../../support/error.js";
import type { Script } from "../../support/task.js";
import { MAX_SALT_SIZE, MIN_SALT_SIZE, type Stretching } from "../../wire/pase.js";
import type { Suite } from "../suite.js";
import { AugmentedSuite } from "./augmented.js";

/** That registration has no salt, so the salt's place carries its two names. A salt of the full size is a real one, from re-keying. */
export function saltOfNames(client = "client", server = "server"): Uint8Array {
  const names = [encodeText(client), encodeText(server)];
  const salt = concat(Uint8Array.of(names[0].length, names[1].length), ...names);
  if (salt.length >= MAX_SALT_SIZE)
    throw invalid(`the client's and server's names must have at most ${MAX_SALT_SIZE - 3} bytes together`);
  return concat(salt, new Uint8Array(Math.max(0, MIN_SALT_SIZE - salt.length)));
}

class ExchangerSuite extends AugmentedSuite {
  takesPin({ salt }: Stretching): boolean {
    return salt.length < MAX_SALT_SIZE;
  }

  override commissionerKey(
    crypto: Dispatcher,
    password: Uint8Array,
    stretching: Stretching,
    secrets: Secrets,
  ): Script<Uint8Array> {
    if (!this.takesPin(stretching)) return super.commissionerKey(crypto, password, stretching, secrets);
    const { salt } = stretching;
    const names = [salt.subarray(2, 2 + salt[0]), salt.subarray(2 + salt[0], 2 + salt[0] + salt[1])];
    const { curve, algorithm } = this.cipherSuite;
    return exchangerKeyPair(crypto, curve, hashOf(algorithm) as "sha256", [password, ...names], secrets);
  }
}

export function exchangerSuite({ curve, hash }: { curve: "p256" | "p384" | "p521"; hash: "sha256" | "sha512" }): Suite {
  return new ExchangerSuite(`exchanger-${curve}-${hash}`, spake2p({ curve, hash, mac: "hmac" }) as Spake2pSuite);
}
