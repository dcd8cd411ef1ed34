// The values that both sides of SRP-6a hash, as Espressif's security 2 defines them. H is SHA-512.
import type { Dispatcher } from "../driver/dispatch.js";
import { SRP_GENERATOR, SRP_PRIME, SRP_SIZE } from "../driver/srp-group.js";
import { invalid } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import type { Party } from "./protocol.js";

export const HASH_SIZE = 64;
/** Of a and b. */
export const EXPONENT_SIZE = 32;

/** A block of SHA-512 is dear on a 32-bit chip, so each long item has a slice of its own. */
export function* H(crypto: Dispatcher, digest: Uint8Array, ...items: Uint8Array[]): Script<Uint8Array> {
  const running = crypto.use("sha512").start();
  try {
    for (const item of items) {
      running.update(item);
      if (item.length > HASH_SIZE) yield;
    }
    running.finish(digest);
    return digest;
  } finally {
    running.cancel();
  }
}

/** Writes a big-endian number at the end of `into`, which holds zeros. */
export function pad(number: Uint8Array, into: Uint8Array = new Uint8Array(SRP_SIZE)): Uint8Array {
  if (number.length > into.length) throw invalid(`the number must be at most ${into.length} bytes`);
  into.set(number, into.length - number.length);
  return into;
}

/** Looks at eight bytes whatever they hold. A hash or a power starts with more zeros once in 2^64 times. */
export function withoutLeadingZeros(number: Uint8Array): Uint8Array {
  let zeros = 0;
  for (let i = 0, leading = 1; i < 8; i++) {
    leading &= (number[i] - 1) >>> 31;
    zeros += leading;
  }
  return number.subarray(zeros);
}

export function generator(): Uint8Array {
  return pad(Uint8Array.of(SRP_GENERATOR));
}

/** k = H(N, pad g), padded to be a base. */
export function* multiplier(crypto: Dispatcher): Script<Uint8Array> {
  return pad(yield* H(crypto, new Uint8Array(HASH_SIZE), SRP_PRIME, generator()));
}

/** H(N) xor H(pad g), with which M1 starts. */
export function* groupHash(crypto: Dispatcher): Script<Uint8Array> {
  const ofPrime = yield* H(crypto, new Uint8Array(HASH_SIZE), SRP_PRIME);
  const ofGenerator = yield* H(crypto, new Uint8Array(HASH_SIZE), generator());
  return ofPrime.map((byte, i) => byte ^ ofGenerator[i]);
}

/** u = H(pad A, pad B). */
export function* scrambler(crypto: Dispatcher, A: Uint8Array, B: Uint8Array): Script<Uint8Array> {
  return yield* H(crypto, new Uint8Array(HASH_SIZE), pad(A), pad(B));
}

/** K = H(S without leading zeros). */
export function* sessionKey({ crypto, secrets }: Party, S: Uint8Array): Script<Uint8Array> {
  return yield* H(crypto, secrets.allocate(HASH_SIZE), withoutLeadingZeros(S));
}

/** The parts, end to end, in memory that is wiped with the operation. */
export function join({ secrets }: Party, ...parts: Uint8Array[]): Uint8Array {
  const whole = secrets.allocate(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

freezeGenerators(H, multiplier, groupHash, scrambler, sessionKey);
