// libexchanger's SPAKE2+: an early draft's key schedule, and a registration of its own.
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { type Curve, stretchedSize } from "../keys/material.js";
import { hashSize } from "../keys/policy.js";
import { concat, constant, EMPTY } from "../support/bytes.js";
import { checkBytes, invalid } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import { type Party, transcriptOf } from "./protocol.js";
import { CONFIRMATION_KEYS } from "./spake2p-matter.js";
import { HashAndMac, spake2pCurve, type Spake2pOptions } from "./spake2p-rfc.js";
import { type KeySchedule, Spake2pSuite, type Transcript } from "./spake2p.js";

export const EXCHANGER_ITERATIONS = 2000;
export const MAX_TEXT_SIZE = 255;

const PRIMES: Readonly<Record<string, Uint8Array>> = Object.freeze({
  p256: constant(`ffffffff00000001${"00".repeat(12)}${"ff".repeat(12)}`),
  p384: constant(`${"ff".repeat(31)}feffffffff${"00".repeat(8)}ffffffff`),
  p521: constant(`01${"ff".repeat(65)}`),
});

export function withoutLeadingZeros(number: Uint8Array): Uint8Array {
  return number.subarray(Math.max(0, number.findIndex(Boolean)));
}

class ExchangerSchedule extends HashAndMac {
  derive(party: Party, [aad, client, server, , , pA, pB, Z, V, w0]: Transcript): ReturnType<KeySchedule["derive"]> {
    const { crypto, secrets } = party;
    const half = hashSize(this.hash) / 2;
    const [KaKe, Kc] = [secrets.allocate(2 * half), secrets.allocate(2 * half)];
    const items = [client, server, pA, pB, Z, V, withoutLeadingZeros(w0)].filter((item) => item.length);
    crypto.use(this.hash).digest(KaKe, transcriptOf(secrets, items));
    crypto.use(`hkdf-${this.hash}`).derive(Kc, KaKe.subarray(0, half), EMPTY, concat(CONFIRMATION_KEYS, aad));
    return {
      confirmP: this.tag(party, Kc.subarray(0, half), pB),
      confirmV: this.tag(party, Kc.subarray(half), pA),
      shared: KaKe.subarray(half),
    };
  }
}

export function exchangerPake(options: Spake2pOptions): Spake2pSuite {
  if (!PRIMES[options.curve]) throw invalid("libexchanger takes p256, p384 or p521");
  return new Spake2pSuite(spake2pCurve(options.curve), new ExchangerSchedule(options));
}

/** Long division, a bit at a time and without a branch on it. `rest` has the prime's size. */
function* reduce(rest: Uint8Array, number: Uint8Array, prime: Uint8Array, spare: Uint8Array): Script<void> {
  const size = prime.length;
  rest.set(number.subarray(0, size - 1), 1);
  for (let bit = 8 * (size - 1); bit < 8 * number.length; bit++) {
    let carry = (number[bit >> 3] >> (7 - (bit & 7))) & 1;
    let borrow = 0;
    for (let i = size; i--; carry >>= 8, borrow >>= 8) {
      rest[i] = carry += 2 * rest[i];
      spare[i] = borrow += rest[i] - prime[i];
    }
    const keep = (carry + borrow) >> 8;
    for (let i = 0; i < size; i++) rest[i] = spare[i] ^ (keep & (rest[i] ^ spare[i]));
    yield;
  }
}

/** w0 ‖ w1. There is no salt, and each half is reduced modulo the field's prime. */
export function* exchangerKeyPair(
  crypto: Dispatcher,
  curve: Curve,
  hash: Spake2pOptions["hash"],
  [password, ...identities]: Uint8Array[],
  secrets: Secrets,
): Script<Uint8Array> {
  checkBytes("the password", password, 1, MAX_TEXT_SIZE);
  const items = [password, ...identities].filter((item) => item.length);
  const framed = transcriptOf(secrets, items);
  const stretched = secrets.allocate(stretchedSize(curve));
  yield crypto
    .use(`pbkdf2-${hash}`)
    .derive(stretched, items.length > 1 ? framed : password, EMPTY, EXCHANGER_ITERATIONS);

  const size = curve.scalarSize;
  const [pair, spare] = [secrets.allocate(2 * size), secrets.allocate(size)];
  for (let i = 0; i < 2; i++)
    yield* reduce(
      pair.subarray(i * size, (i + 1) * size),
      stretched.subarray(i * (size + 8), (i + 1) * (size + 8)),
      PRIMES[curve.group],
      spare,
    );
  return pair;
}

freezeGenerators(reduce, exchangerKeyPair);
