// SRP-6a with both roles, and the verifier that a password becomes.
import { withSecrets } from "../driver/secrets.js";
import { SRP_PRIME, SRP_SIZE } from "../driver/srp-group.js";
import { KeyType } from "../keys/attributes.js";
import { SRP_SALT_SIZE } from "../keys/policy.js";
import type { KeyStore } from "../keys/store.js";
import { checkBytes, invalid, PakeError } from "../support/error.js";
import { freezeGenerators, Task } from "../support/task.js";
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
import { passwordHash, srpRecord } from "./srp-record.js";
import { refusingZero, srpServer } from "./srp-server.js";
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
} from "./srp-values.js";

/** SRP-6a with RFC 5054's group of 3,072 bits and SHA-512, in the form of Espressif's security 2. */
export const srp6a: CipherSuite = Object.freeze<CipherSuite>({
  ...srpServer,
  accept(party) {
    if (party.slot.info.type !== KeyType.PASSWORD) srpServer.accept(party);
    else if ((party.role ?? PakeRole.CLIENT) !== PakeRole.CLIENT) throw invalid("a password can only be SRP's client");
  },
  run: (party) => (party.slot.info.type === KeyType.PASSWORD ? client(party) : srpServer.run(party)),
});

/** What a server keeps for a user's password, to import as a `PASSWORD_HASH`. It blocks. */
export function srpVerifier(keys: KeyStore, user: Uint8Array, password: Uint8Array): Uint8Array {
  const { crypto } = keys;
  return withSecrets(crypto.memory, (secrets) => {
    const hashed = new Task(passwordHash(crypto, user, password, secrets)).finish();
    return new Uint8Array(new Task(srpRecord(crypto, hashed, secrets)).finish());
  });
}

function* client(party: Party): PakeScript {
  const { crypto, secrets, key } = party;
  const group = crypto.use("srp3072");
  const a = crypto.random(secrets.allocate(EXPONENT_SIZE));
  const A = new Uint8Array(SRP_SIZE);
  yield group.power(A, generator(), a);
  yield offer(party, PakeStep.KEY_SHARE, A);

  const B = yield input(PakeStep.KEY_SHARE);
  const salt = yield input(PakeStep.SALT);
  checkBytes("the salt", salt, 1, SRP_SALT_SIZE);
  const { user } = party;
  if (!user) throw new PakeError("BAD_STATE", "SRP's client needs its user name");
  const u = yield* scrambler(crypto, A, B);
  const x = yield* H(crypto, secrets.allocate(HASH_SIZE), salt, yield* passwordHash(crypto, user, key, secrets));

  // S = (B − k·v)^(a + u·x) = base^a · (base^u)^x.
  const v = secrets.allocate(SRP_SIZE);
  yield group.power(v, generator(), x);
  const minusOne = new Uint8Array(SRP_PRIME);
  minusOne[SRP_SIZE - 1]--;
  const factors = join(party, minusOne, yield* multiplier(crypto), v);
  const paddedB = pad(B);
  const bases = secrets.allocate(2 * SRP_SIZE);
  yield refusingZero("B", () => group.power(bases, factors, Uint8Array.of(1, 1, 1), paddedB));
  yield group.power(bases.subarray(SRP_SIZE), bases.subarray(0, SRP_SIZE), u);
  const S = secrets.allocate(SRP_SIZE);
  yield group.power(S, bases, join(party, pad(a, secrets.allocate(HASH_SIZE)), x));
  const K = yield* sessionKey(party, S);

  const identity = yield* H(crypto, new Uint8Array(HASH_SIZE), user);
  const M1 = yield* H(crypto, new Uint8Array(HASH_SIZE), yield* groupHash(crypto), identity, salt, A, B, K);
  const M2 = yield* H(crypto, secrets.allocate(HASH_SIZE), A, M1, K);
  yield offer(party, PakeStep.CONFIRM, M1);
  confirm(crypto, M2, yield input(PakeStep.CONFIRM));
  party.shared = K;
}

freezeGenerators(client);
