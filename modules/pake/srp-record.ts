// What a password becomes for SRP's server. It needs neither role, so re-keying brings neither with it.
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { SRP_RECORD_SIZE, SRP_SALT_SIZE } from "../keys/policy.js";
import { freezeGenerators, type Script } from "../support/task.js";
import { generator, H, HASH_SIZE } from "./srp-values.js";

const COLON = 0x3a;

/** H(user, colon, password). */
export function* passwordHash(
  crypto: Dispatcher,
  user: Uint8Array,
  password: Uint8Array,
  secrets: Secrets,
): Script<Uint8Array> {
  return yield* H(crypto, secrets.allocate(HASH_SIZE), user, Uint8Array.of(COLON), password);
}

/** The server's key: a fresh salt, then v = g^x. Some clients drop a salt's leading zeros, so it gets none. */
export function* srpRecord(crypto: Dispatcher, hashed: Uint8Array, secrets: Secrets): Script<Uint8Array> {
  const record = secrets.allocate(SRP_RECORD_SIZE);
  const salt = record.subarray(0, SRP_SALT_SIZE);
  while (!salt[0]) crypto.random(salt);
  const x = yield* H(crypto, secrets.allocate(HASH_SIZE), salt, hashed);
  yield crypto.use("srp3072").power(record.subarray(SRP_SALT_SIZE), generator(), x);
  return record;
}

freezeGenerators(passwordHash, srpRecord);
