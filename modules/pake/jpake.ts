// EC J-PAKE on P-256 with SHA-256 (RFC 8236, section 3), with the Schnorr proofs of RFC 8235.
// This party has x1 and x2; its peer's keys are G3 and G4.
import { Algorithm } from "../keys/attributes.js";
import { CURVES } from "../keys/material.js";
import { constant } from "../support/bytes.js";
import { checkBytes, invalid, PakeError } from "../support/error.js";
import { freezeGenerators } from "../support/task.js";
import {
  type CipherSuite,
  input,
  offer,
  PakeRole,
  type PakeScript,
  PakeStep,
  type Party,
  primitiveOf,
  randomScalar,
} from "./protocol.js";

const POINT_SIZE = 65;
const SCALAR_SIZE = 32;
const G = constant(
  "046b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296" +
    "4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5",
);

/** A key, and the proof that its sender knows its logarithm. */
type Proved = [X: Uint8Array, V: Uint8Array, r: Uint8Array];

/** J-PAKE confirms nothing itself, so it must be asked for with `confirmed: false`. */
export function jpake({ confirmed = true }: { confirmed?: boolean } = {}): CipherSuite {
  if (confirmed)
    throw new PakeError(
      "NOT_SUPPORTED",
      "J-PAKE has no key confirmation: ask for it with confirmed: false, and confirm the key yourself",
    );
  return JPAKE;
}

const JPAKE = Object.freeze<CipherSuite>({
  algorithm: Algorithm.JPAKE_SHA256,
  primitive: primitiveOf(CURVES.p256.family, 256),
  confirmed: false,
  settings: Object.freeze({ role: false, user: false, peer: false }),
  stepSize: (step) =>
    step === PakeStep.KEY_SHARE || step === PakeStep.ZK_PUBLIC
      ? POINT_SIZE
      : step === PakeStep.ZK_PROOF
        ? SCALAR_SIZE
        : 0,
  accept(party) {
    if (party.role !== undefined && party.role !== PakeRole.NONE) throw invalid("J-PAKE has no roles");
    checkBytes("a J-PAKE password", party.key, 1, 128);
    if (party.crypto.memory.equal(secretOf(party), new Uint8Array(SCALAR_SIZE)))
      throw invalid("this password is zero modulo the group order");
  },
  run(party) {
    const { user, peer } = party;
    if (!user || !peer) throw new PakeError("BAD_STATE", "J-PAKE needs its user and its peer first");
    if (party.crypto.memory.equal(user, peer)) throw invalid("the user and the peer must differ");
    return exchange(party);
  },
});

function secretOf({ crypto, secrets, key }: Party): Uint8Array {
  const s = secrets.allocate(SCALAR_SIZE);
  crypto.use("p256").reduce(s, key);
  return s;
}

function* exchange(party: Party): PakeScript {
  const { crypto, secrets } = party;
  const group = crypto.use("p256");
  const arithmetic = crypto.use("p256-arithmetic");

  const x1 = randomScalar(party, group, SCALAR_SIZE);
  const first = yield* prove(party, x1, G);
  const x2 = randomScalar(party, group, SCALAR_SIZE);
  const second = yield* prove(party, x2, G);
  const [[G1], [G2]] = [first, second];
  const [G3, G4] = yield* round(party, [first, second], G);

  const x2s = secrets.allocate(SCALAR_SIZE);
  arithmetic.multiplyScalars(x2s, x2, secretOf(party));
  const own = yield* prove(party, x2s, yield* sum(party, G1, G3, G4));
  const [B] = yield* round(party, [own], yield* sum(party, G1, G2, G3));

  const mask = secrets.allocate(POINT_SIZE);
  const K = secrets.allocate(POINT_SIZE);
  yield group.multiply(mask, x2s, G4);
  yield group.multiply(K, x2, B, mask);
  party.biased = true;
  party.shared = K;
}

function* sum({ crypto }: Party, first: Uint8Array, ...rest: Uint8Array[]): PakeScript<Uint8Array> {
  const total = new Uint8Array(first);
  for (const point of rest) {
    yield;
    crypto.use("p256-arithmetic").add(total, total, point);
  }
  return total;
}

/** Gives this party's keys and takes as many of the peer's, either first. Returns the peer's. */
function* round(party: Party, own: Proved[], base: Uint8Array): PakeScript<Uint8Array[]> {
  const outputs = own.flat();
  const received = yield input(PakeStep.KEY_SHARE) | offer(party, PakeStep.KEY_SHARE, outputs[0]);
  function* give(from: number): PakeScript {
    for (let i = from; i < outputs.length; i++) yield offer(party, PakeStep.KEY_SHARE + (i % 3), outputs[i]);
  }
  if (!received) yield* give(1);
  const keys: Uint8Array[] = [];
  while (keys.length < own.length) {
    const X = (!keys.length && received) || (yield input(PakeStep.KEY_SHARE));
    party.crypto.use("p256").validate(X);
    yield* verify(party, X, base);
    keys.push(X);
  }
  if (received) yield* give(0);
  return keys;
}

function challenge({ crypto }: Party, ...items: Uint8Array[]): Uint8Array {
  const hash = crypto.use("sha256").start();
  for (const item of items) {
    hash.update(Uint8Array.of(0, 0, item.length >> 8, item.length));
    hash.update(item);
  }
  const c = new Uint8Array(SCALAR_SIZE);
  hash.finish(c);
  return c;
}

function* prove(party: Party, x: Uint8Array, base: Uint8Array): PakeScript<Proved> {
  const group = party.crypto.use("p256");
  const arithmetic = party.crypto.use("p256-arithmetic");
  const v = randomScalar(party, group, SCALAR_SIZE);
  const [X, V] = [new Uint8Array(POINT_SIZE), new Uint8Array(POINT_SIZE)];
  yield group.multiply(X, x, base === G ? undefined : base);
  yield group.multiply(V, v, base === G ? undefined : base);
  const r = party.secrets.allocate(SCALAR_SIZE);
  arithmetic.multiplyScalars(r, x, challenge(party, base, V, X, party.user as Uint8Array));
  arithmetic.subtractScalars(r, v, r);
  return [X, V, r];
}

function* verify(party: Party, X: Uint8Array, base: Uint8Array): PakeScript {
  const group = party.crypto.use("p256");
  const V = yield input(PakeStep.ZK_PUBLIC);
  group.validate(V);
  // It may come without its leading zeros.
  const sent = yield input(PakeStep.ZK_PROOF);
  checkBytes("a proof", sent, 1, SCALAR_SIZE);
  const r = new Uint8Array(SCALAR_SIZE);
  r.set(sent, SCALAR_SIZE - sent.length);
  const expected = new Uint8Array(POINT_SIZE);
  yield group.multiply(expected, challenge(party, base, V, X, party.peer as Uint8Array), X);
  yield group.multiply(expected, r, base === G ? undefined : base, undefined, expected);
  if (!party.crypto.memory.equal(expected, V))
    throw new PakeError("INVALID_SIGNATURE", "the peer's proof of its key is wrong");
}

freezeGenerators(exchange, sum, round, prove, verify);
