// SPAKE2+ (RFC 9383, section 3). A suite supplies the curve and the key schedule.
import { type Group, ONE_TIME, Table } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { type Curve, isKeyPair } from "../keys/material.js";
import { EMPTY } from "../support/bytes.js";
import { invalid, PakeError } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import {
  type CipherSuite,
  confirm,
  input,
  offer,
  PakeRole,
  type PakeScript,
  PakeStep,
  type Party,
  primitiveOf,
  randomScalar,
} from "./protocol.js";

export interface Spake2pCurve extends Curve {
  readonly M: Uint8Array;
  readonly N: Uint8Array;
  /** For a curve with a cofactor h. */
  readonly cofactor?: {
    /** h times the scalar, unreduced. */
    times(party: Party, scalar: Uint8Array): Uint8Array;
    /** Throws unless the point is in the subgroup of prime order. */
    check(party: Party, point: Uint8Array): PakeScript;
  };
}

/** The transcript's items, in order. */
export type Transcript = [
  context: Uint8Array,
  idProver: Uint8Array,
  idVerifier: Uint8Array,
  M: Uint8Array,
  N: Uint8Array,
  X: Uint8Array,
  Y: Uint8Array,
  Z: Uint8Array,
  V: Uint8Array,
  w0: Uint8Array,
];

export interface KeySchedule {
  readonly algorithm: number;
  readonly confirmationSize: number;
  derive(party: Party, TT: Transcript): { confirmP: Uint8Array; confirmV: Uint8Array; shared: Uint8Array };
}

const SETTINGS = Object.freeze({ role: false, user: true, peer: true, context: true });

export class Spake2pSuite implements CipherSuite {
  readonly algorithm: number;
  readonly primitive: number;
  readonly settings = SETTINGS;

  constructor(
    readonly curve: Spake2pCurve,
    readonly schedule: KeySchedule,
    readonly confirmed = true,
  ) {
    this.algorithm = schedule.algorithm;
    this.primitive = primitiveOf(curve.family, curve.bits);
    Object.freeze(this);
  }

  stepSize(step: number): number {
    return step === PakeStep.KEY_SHARE
      ? this.curve.pointSize
      : step === PakeStep.CONFIRM
        ? this.schedule.confirmationSize
        : 0;
  }

  accept({ slot: { info }, role = PakeRole.SERVER }: Party): void {
    if (info.bits !== this.curve.bits) throw invalid(`the suite needs a key on ${this.curve.group}`);
    if (role !== PakeRole.CLIENT && role !== PakeRole.SERVER) throw invalid("SPAKE2+ has a client and a server");
    if (role === PakeRole.CLIENT && !isKeyPair(info.type))
      throw invalid("the client needs a key pair: a verifier can only be the server");
  }

  run(party: Party): PakeScript {
    if (party.role === undefined) throw new PakeError("BAD_STATE", "SPAKE2+ needs its role first");
    return (party.role === PakeRole.CLIENT ? prover : verifier)(party, this);
  }
}

function* prover(party: Party, { curve, schedule }: Spake2pSuite): PakeScript {
  const { crypto, secrets, key } = party;
  const { M, N, scalarSize, pointSize, cofactor } = curve;
  const group = crypto.use(curve.group);
  const w0 = key.subarray(0, scalarSize);
  const w1 = key.subarray(scalarSize);
  const { w0M, w0N } = yield* masks(party, curve);

  const x = randomScalar(party, group, scalarSize);
  const X = new Uint8Array(pointSize);
  yield group.multiply(X, x, undefined, undefined, w0M, ONE_TIME);
  yield offer(party, PakeStep.KEY_SHARE, X);

  const Y = yield input(PakeStep.KEY_SHARE);
  if (cofactor) yield* cofactor.check(party, Y);
  const Z = secrets.allocate(pointSize);
  const V = secrets.allocate(pointSize);
  yield group.multiply(Z, cofactor?.times(party, x) ?? x, Y, w0N, undefined, ONE_TIME);
  yield group.multiply(V, cofactor?.times(party, w1) ?? w1, Y, w0N);
  const { context = EMPTY, user = EMPTY, peer = EMPTY } = party;
  const keys = schedule.derive(party, [context, user, peer, M, N, X, Y, Z, V, w0]);
  party.shared = keys.shared;

  confirm(crypto, keys.confirmV, yield input(PakeStep.CONFIRM));
  yield offer(party, PakeStep.CONFIRM, keys.confirmP);
}

function* verifier(party: Party, { curve, schedule }: Spake2pSuite): PakeScript {
  const { crypto, secrets, key, slot } = party;
  const { M, N, scalarSize, pointSize, cofactor } = curve;
  const group = crypto.use(curve.group);
  const w0 = key.subarray(0, scalarSize);
  let L = key.subarray(scalarSize);
  if (isKeyPair(slot.info.type)) {
    const w1 = L;
    yield group.multiply((L = secrets.allocate(pointSize)), w1);
  }
  const { w0M, w0N } = yield* masks(party, curve);
  if (!slot.table) yield* tabulate(party, group, L);

  // Y and V do not depend on the peer, so they can be ready before it speaks.
  const y = randomScalar(party, group, scalarSize);
  const hy = cofactor?.times(party, y) ?? y;
  const Y = new Uint8Array(pointSize);
  const V = secrets.allocate(pointSize);
  const Z = secrets.allocate(pointSize);
  yield group.multiply(Y, y, undefined, undefined, w0N, ONE_TIME);
  yield group.multiply(V, hy, L, undefined, undefined, ONE_TIME, slot.released ? undefined : slot.table);

  const X = yield input(PakeStep.KEY_SHARE);
  if (cofactor) yield* cofactor.check(party, X);
  yield group.multiply(Z, hy, X, w0M, undefined, ONE_TIME);
  const { context = EMPTY, user = EMPTY, peer = EMPTY } = party;
  const keys = schedule.derive(party, [context, peer, user, M, N, X, Y, Z, V, w0]);

  yield offer(party, PakeStep.KEY_SHARE, Y);
  party.shared = keys.shared;
  yield offer(party, PakeStep.CONFIRM, keys.confirmV);
  confirm(crypto, keys.confirmP, yield input(PakeStep.CONFIRM));
}

/** w0·M and then w0·N, for a key that starts with w0. This is the key's cache, in memory and in flash. */
export function* computeMasks(
  crypto: Dispatcher,
  { group, scalarSize, M, N }: Spake2pCurve,
  key: Uint8Array,
  secrets: Secrets,
): Script<Uint8Array> {
  const w0 = key.subarray(0, scalarSize);
  const both = secrets.allocate(2 * M.length);
  yield crypto.use(group).multiply(both.subarray(0, M.length), w0, M);
  yield crypto.use(group).multiply(both.subarray(M.length), w0, N);
  return both;
}

/** Worked out once for as long as the key stays in memory. */
function* masks(
  { crypto, secrets, slot, key }: Party,
  curve: Spake2pCurve,
): PakeScript<Record<"w0M" | "w0N", Uint8Array>> {
  const both =
    slot.cache && !slot.released ? secrets.copy(slot.cache) : yield* computeMasks(crypto, curve, key, secrets);
  if (!slot.released) slot.cache ??= slot.secrets.copy(both);
  return { w0M: both.subarray(0, curve.pointSize), w0N: both.subarray(curve.pointSize) };
}

/** Making L's table and using it once cost what one multiplication does. The key keeps it, and wipes it when it goes. */
function* tabulate({ slot, secrets }: Party, group: Group, L: Uint8Array): PakeScript {
  if (!group.tabulate) return;
  const table = secrets.allocate(Table.Size);
  yield group.tabulate(table, L);
  if (!slot.released) slot.table ??= slot.secrets.copy(table);
}

freezeGenerators(prover, verifier, computeMasks, masks, tabulate);
