// What the bytes of each type of key must be.
import type { GroupName } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { type Secrets, withSecrets } from "../driver/secrets.js";
import { checkBytes, hasCode, invalid, PakeError } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import { KeyType } from "./attributes.js";

export const MAX_KEY_SIZE = 1024;
const KEY_PAIR = 0x3000;
const EDWARDS = 0x42;

export interface Curve {
  readonly group: GroupName;
  /** PSA's. */
  readonly family: number;
  readonly bits: number;
  readonly scalarSize: number;
  readonly pointSize: number;
}

export const CURVES = Object.freeze({
  p256: Object.freeze<Curve>({ group: "p256", family: 0x12, bits: 256, scalarSize: 32, pointSize: 65 }),
  p384: Object.freeze<Curve>({ group: "p384", family: 0x12, bits: 384, scalarSize: 48, pointSize: 97 }),
  p521: Object.freeze<Curve>({ group: "p521", family: 0x12, bits: 521, scalarSize: 66, pointSize: 133 }),
  edwards25519: Object.freeze<Curve>({
    group: "edwards25519",
    family: EDWARDS,
    bits: 255,
    scalarSize: 32,
    pointSize: 32,
  }),
});

export function isSpake2p(type: number): boolean {
  const publicType = type & ~KEY_PAIR;
  return publicType === KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1 || publicType === KeyType.SPAKE2P_PUBLIC_KEY_EDWARDS;
}

export function isKeyPair(type: number): boolean {
  return (type & KEY_PAIR) === KEY_PAIR;
}

export function spake2pType(curve: Curve, pair: boolean): number {
  return 0x4400 | curve.family | (pair ? KEY_PAIR : 0);
}

export function curveOf(type: number, bits: number | undefined): Curve {
  for (const curve of Object.values(CURVES)) if (curve.family === (type & 0xff) && curve.bits === bits) return curve;
  throw invalid("a SPAKE2+ key has 256, 384 or 521 bits on a NIST curve, and 255 on edwards25519");
}

/** Returns the key's size in bits. */
export function checkMaterial(crypto: Dispatcher, type: number, data: Uint8Array): number {
  if (!Object.values<number>(KeyType).includes(type))
    throw new PakeError("NOT_SUPPORTED", `${type} is no key type that xs-pake knows`);
  checkBytes("a key", data, 1, MAX_KEY_SIZE);
  if (type === KeyType.AES && ![16, 24, 32].includes(data.length))
    throw invalid("an AES key must be 16, 24 or 32 bytes");
  if (!isSpake2p(type)) return 8 * data.length;

  const pair = isKeyPair(type);
  let curve: Curve | undefined;
  for (const each of Object.values(CURVES))
    if (each.family === (type & 0xff) && data.length === each.scalarSize + (pair ? each.scalarSize : each.pointSize))
      curve = each;
  if (!curve)
    throw invalid(
      `no curve has a SPAKE2+ ${pair ? "key pair (w0 and w1)" : "verifier (w0 and L)"} of ${data.length} bytes`,
    );
  const second = data.subarray(curve.scalarSize);
  if (pair) checkScalar(crypto, curve, "w1", second);
  else {
    try {
      crypto.use(curve.group).validate(second);
    } catch (error) {
      throw hasCode(error, "INVALID_ARGUMENT") ? invalid("the verifier's L is not a point on the curve") : error;
    }
  }
  checkScalar(crypto, curve, "w0", data.subarray(0, curve.scalarSize));
  return curve.bits;
}

function checkScalar(crypto: Dispatcher, curve: Curve, name: string, scalar: Uint8Array): void {
  withSecrets(crypto.memory, (secrets) => {
    const reduced = secrets.allocate(scalar.length);
    const isZero = crypto.memory.equal(reduced, scalar);
    crypto.use(curve.group).reduce(reduced, scalar);
    if (isZero || !crypto.memory.equal(reduced, scalar))
      throw invalid(`${name} must be above zero and below the group order`);
  });
}

/** How much of a stretched password a key pair takes. Eight spare bytes a scalar leave the reduction a bias of 2^-64. */
export function stretchedSize(curve: Curve): number {
  return 2 * (curve.scalarSize + 8);
}

/** The key pair w0 ‖ w1, from the two halves of a stretched password. */
export function keyPairFrom(crypto: Dispatcher, curve: Curve, stretched: Uint8Array, secrets: Secrets): Uint8Array {
  const group = crypto.use(curve.group);
  const pair = secrets.allocate(2 * curve.scalarSize);
  group.reduce(pair, stretched.subarray(0, stretched.length / 2));
  group.reduce(pair.subarray(curve.scalarSize), stretched.subarray(stretched.length / 2));
  return pair;
}

/** The verifier w0 ‖ L of a key pair. */
export function* verifierFrom(
  crypto: Dispatcher,
  curve: Curve,
  pair: Uint8Array,
  secrets: Secrets,
): Script<Uint8Array> {
  const { scalarSize } = curve;
  const record = secrets.allocate(scalarSize + curve.pointSize);
  record.set(pair.subarray(0, scalarSize));
  yield crypto.use(curve.group).multiply(record.subarray(scalarSize), pair.subarray(scalarSize));
  return record;
}

freezeGenerators(verifierFrom);
