// SPAKE2+ (RFC 9383, section 3). A suite supplies the curve and the key schedule.
import type { Group, Hash } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { type KeyInfo, KeyType } from "../keys/attributes.js";
import { EMPTY } from "../support/bytes.js";
import { invalid, PakeError } from "../support/error.js";
import type { Script } from "../support/task.js";
import { type CipherSuite, input, offer, PakeRole, type PakeScript, PakeStep, type Party } from "./protocol.js";

export interface Spake2pCurve {
  readonly group: "p256";
  readonly bits: number;
  readonly scalarSize: number;
  readonly M: Uint8Array;
  readonly N: Uint8Array;
}

export interface Spake2pKeys {
  confirmP: Uint8Array;
  confirmV: Uint8Array;
  shared: Uint8Array;
}

/** `TT` is the transcript's items, in order. */
export type KeySchedule = (party: Party, TT: Uint8Array[], X: Uint8Array, Y: Uint8Array) => Spake2pKeys;

export function spake2pSuite(algorithm: number, curve: Spake2pCurve, schedule: KeySchedule): CipherSuite {
  return Object.freeze<CipherSuite>({
    algorithm,
    checkKey(key: KeyInfo) {
      const isSpake2p =
        key.type === KeyType.SPAKE2P_KEY_PAIR_SECP_R1 || key.type === KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1;
      if (!isSpake2p || key.bits !== curve.bits) throw invalid(`the suite needs a SPAKE2+ key on ${curve.group}`);
    },
    checkRole(key: KeyInfo, role: number) {
      if (role !== PakeRole.CLIENT && role !== PakeRole.SERVER) throw invalid("SPAKE2+ has a client and a server");
      if (role === PakeRole.CLIENT && key.type !== KeyType.SPAKE2P_KEY_PAIR_SECP_R1)
        throw invalid("the client needs a key pair: a verifier can only be the server");
    },
    run: (party) => (party.role === PakeRole.CLIENT ? prover : verifier)(party, curve, schedule),
  });
}

function* prover(party: Party, curve: Spake2pCurve, schedule: KeySchedule): PakeScript {
  const { secrets, key } = party;
  const { M, N, scalarSize } = curve;
  const group = party.crypto.use(curve.group);
  const w0 = key.subarray(0, scalarSize);
  const w1 = key.subarray(scalarSize);
  const { w0M, w0N } = yield* masks(party, curve, group, w0);

  const x = randomScalar(party, group, scalarSize);
  const X = new Uint8Array(M.length);
  yield group.multiply(X, x, undefined, undefined, w0M);
  yield offer(party, PakeStep.KEY_SHARE, X);

  const Y = yield input(PakeStep.KEY_SHARE);
  const Z = secrets.allocate(M.length);
  const V = secrets.allocate(M.length);
  yield group.multiply(Z, x, Y, w0N);
  yield group.multiply(V, w1, Y, w0N);
  const { context = EMPTY, user = EMPTY, peer = EMPTY } = party;
  const keys = schedule(party, [context, user, peer, M, N, X, Y, Z, V, w0], X, Y);

  confirm(party, keys.confirmV, yield input(PakeStep.CONFIRM));
  yield offer(party, PakeStep.CONFIRM, keys.confirmP);
  return keys.shared;
}

function* verifier(party: Party, curve: Spake2pCurve, schedule: KeySchedule): PakeScript {
  const { secrets, key } = party;
  const { M, N, scalarSize } = curve;
  const group = party.crypto.use(curve.group);
  const w0 = key.subarray(0, scalarSize);
  let L = key.subarray(scalarSize);
  if (party.slot.info.type === KeyType.SPAKE2P_KEY_PAIR_SECP_R1) {
    const w1 = L;
    yield group.multiply((L = secrets.allocate(M.length)), w1);
  }
  const { w0M, w0N } = yield* masks(party, curve, group, w0);

  // Y and V do not depend on the peer, so they can be ready before it speaks.
  const y = randomScalar(party, group, scalarSize);
  const Y = new Uint8Array(M.length);
  const V = secrets.allocate(M.length);
  const Z = secrets.allocate(M.length);
  yield group.multiply(Y, y, undefined, undefined, w0N);
  yield group.multiply(V, y, L);

  const X = yield input(PakeStep.KEY_SHARE);
  yield group.multiply(Z, y, X, w0M);
  const { context = EMPTY, user = EMPTY, peer = EMPTY } = party;
  const keys = schedule(party, [context, peer, user, M, N, X, Y, Z, V, w0], X, Y);

  yield offer(party, PakeStep.KEY_SHARE, Y);
  yield offer(party, PakeStep.CONFIRM, keys.confirmV);
  confirm(party, keys.confirmP, yield input(PakeStep.CONFIRM));
  return keys.shared;
}

/** w0·M and w0·N, worked out once for as long as the key stays in memory. */
function* masks(
  party: Party,
  { M, N }: Spake2pCurve,
  group: Group,
  w0: Uint8Array,
): Script<Record<"w0M" | "w0N", Uint8Array>> {
  const { slot } = party;
  const both = party.secrets.allocate(2 * M.length);
  const w0M = both.subarray(0, M.length);
  const w0N = both.subarray(M.length);
  if (slot.cache && !slot.released) both.set(slot.cache);
  else {
    yield group.multiply(w0M, w0, M);
    yield group.multiply(w0N, w0, N);
    if (!slot.released) slot.cache ??= slot.secrets.copy(both);
  }
  return { w0M, w0N };
}

/** Eight spare bytes leave the reduction a bias of 2^-64. */
function randomScalar({ crypto, secrets }: Party, group: Group, size: number): Uint8Array {
  const wide = crypto.random(secrets.allocate(size + 8));
  return wide.subarray(0, group.reduce(wide, wide));
}

function confirm(party: Party, expected: Uint8Array, received: Uint8Array): void {
  if (received.length !== expected.length) throw invalid(`a confirmation must be ${expected.length} bytes`);
  if (!party.crypto.memory.equal(expected, received))
    throw new PakeError("INVALID_SIGNATURE", "the peer's confirmation is wrong: the passwords differ");
}

/** Hashes each item after its length, as 8 little-endian bytes. */
export function hashTranscript(output: Uint8Array, hash: Hash, items: Uint8Array[]): void {
  const running = hash.start();
  const length = new Uint8Array(8);
  for (let i = 0; i < items.length; i++) {
    length[0] = items[i].length;
    length[1] = items[i].length >> 8;
    running.update(length);
    running.update(items[i]);
  }
  running.finish(output);
}

/** The key pair w0 ‖ w1, from the two halves of a stretched password. */
export function keyPairFrom(
  crypto: Dispatcher,
  curve: Spake2pCurve,
  stretched: Uint8Array,
  secrets: Secrets,
): Uint8Array {
  const group = crypto.use(curve.group);
  const pair = secrets.allocate(2 * curve.scalarSize);
  group.reduce(pair, stretched.subarray(0, stretched.length / 2));
  group.reduce(pair.subarray(curve.scalarSize), stretched.subarray(stretched.length / 2));
  return pair;
}

/** The verifier w0 ‖ L of a key pair. */
export function* verifierFrom(
  crypto: Dispatcher,
  curve: Spake2pCurve,
  pair: Uint8Array,
  secrets: Secrets,
): Script<Uint8Array> {
  const { scalarSize } = curve;
  const record = secrets.allocate(scalarSize + curve.M.length);
  record.set(pair.subarray(0, scalarSize));
  yield crypto.use(curve.group).multiply(record.subarray(scalarSize), pair.subarray(scalarSize));
  return record;
}
