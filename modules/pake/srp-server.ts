// SRP-6a's server. It is apart from the client, which a device has no use for.
import { SRP_SIZE } from "../driver/srp-group.js";
import { Algorithm, KeyType } from "../keys/attributes.js";
import { SRP_RECORD_SIZE, SRP_SALT_SIZE } from "../keys/policy.js";
import { hasCode, invalid, PakeError } from "../support/error.js";
import { freezeGenerators, type Job } from "../support/task.js";
import {
  type CipherSuite,
  confirm,
  input,
  offer,
  PakeRole,
  type PakeScript,
  PakeStep,
  type Party,
} from "./protocol.js";
import {
  EXPONENT_SIZE,
  generator,
  groupHash,
  H,
  HASH_SIZE,
  join,
  multiplier,
  pad,
  scrambler,
  sessionKey,
  withoutLeadingZeros,
} from "./srp-values.js";

/** PSA's number for a Diffie-Hellman group of RFC 3526 with 3,072 bits, which has the same prime. */
const PRIMITIVE = 0x02050c00;

export const srpServer: CipherSuite = Object.freeze<CipherSuite>({
  algorithm: Algorithm.SRP6A_SHA512,
  primitive: PRIMITIVE,
  confirmed: true,
  settings: Object.freeze({ role: false, user: true, peer: true }),
  stepSize(step) {
    if (step === PakeStep.KEY_SHARE) return SRP_SIZE;
    if (step === PakeStep.SALT) return SRP_SALT_SIZE;
    return step === PakeStep.CONFIRM ? HASH_SIZE : 0;
  },
  accept({ slot, key, role = PakeRole.SERVER }) {
    if (role !== PakeRole.SERVER) throw invalid("an SRP verifier can only be the server");
    if (slot.info.type !== KeyType.PASSWORD_HASH || key.length !== SRP_RECORD_SIZE)
      throw invalid(
        `SRP's server needs a password hash: a salt of ${SRP_SALT_SIZE} bytes, and a verifier of ${SRP_SIZE}`,
      );
  },
  run: server,
});

function* server(party: Party): PakeScript {
  const { crypto, secrets, key } = party;
  const group = crypto.use("srp3072");
  const salt = key.subarray(0, SRP_SALT_SIZE);
  const v = key.subarray(SRP_SALT_SIZE);
  const prefix = yield* groupHash(crypto);

  const kv = secrets.allocate(SRP_SIZE);
  yield group.power(kv, join(party, yield* multiplier(crypto), v), Uint8Array.of(1, 1));
  // Some clients hash B without its leading zeros and others with them, so B gets none.
  const b = secrets.allocate(EXPONENT_SIZE);
  const B = new Uint8Array(SRP_SIZE);
  while (!B[0]) yield group.power(B, generator(), crypto.random(b), kv);

  // S = (A·v^u)^b = A^b · w^u, with w = v^b. With w and w^(2^256) ready before the client speaks, and u cut in two,
  // S is one product of three powers of 256 bits: half the work of two powers in turn.
  const bases = secrets.allocate(3 * SRP_SIZE);
  const w = bases.subarray(2 * SRP_SIZE);
  const shift = new Uint8Array(EXPONENT_SIZE + 1);
  shift[0] = 1;
  yield group.power(w, v, b);
  yield group.power(bases.subarray(SRP_SIZE), w, shift);

  // A is hashed as it came, with or without leading zeros.
  const A = yield input(PakeStep.KEY_SHARE);
  bases.set(pad(A));
  const u = yield* scrambler(crypto, A, B);
  const S = secrets.allocate(SRP_SIZE);
  const power = refusingZero("A", () => group.power(S, bases, join(party, b, u)));
  try {
    yield offer(party, PakeStep.KEY_SHARE, B);
    yield offer(party, PakeStep.SALT, salt);
    yield power;
  } finally {
    power.cancel();
  }
  const K = yield* sessionKey(party, S);

  if (!party.peer) throw new PakeError("BAD_STATE", "SRP's server needs the client's user name as its peer");
  const identity = yield* H(crypto, new Uint8Array(HASH_SIZE), party.peer);
  // Android drops K's leading zeros, in M1 and in the cipher's key, and M1's own when it sends it.
  const shortK = withoutLeadingZeros(K);
  const expected = yield* H(crypto, secrets.allocate(HASH_SIZE), prefix, identity, salt, A, B, K);
  const expectedShort = yield* H(crypto, secrets.allocate(HASH_SIZE), prefix, identity, salt, A, B, shortK);
  const M1 = pad(yield input(PakeStep.CONFIRM), new Uint8Array(HASH_SIZE));
  const isShort = crypto.memory.equal(expectedShort, M1);
  confirm(crypto, isShort ? expectedShort : expected, M1);
  party.shared = isShort ? shortK : K;
  yield offer(party, PakeStep.CONFIRM, yield* H(crypto, new Uint8Array(HASH_SIZE), A, M1, party.shared));
}

/** A share of zero would fix S, whatever the password. */
export function refusingZero(name: string, start: () => Job): Job {
  try {
    return start();
  } catch (error) {
    throw hasCode(error, "INVALID_ARGUMENT") ? invalid(`${name} must not be zero modulo N`) : error;
  }
}

freezeGenerators(server);
