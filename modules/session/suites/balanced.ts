// What CPace and J-PAKE share as suites. Both sides hold the same stretched code, so the device's flash is as good as the code.
import type { Dispatcher } from "../../driver/dispatch.js";
import type { Secrets } from "../../driver/secrets.js";
import { KeyType } from "../../keys/attributes.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import type { Stretching } from "../../wire/pase.js";

export const BALANCED = Object.freeze({
  commissionerKeyType: KeyType.PASSWORD_HASH,
  deviceKeyType: KeyType.PASSWORD_HASH,

  *commissionerKey(
    crypto: Dispatcher,
    password: Uint8Array,
    { salt, iterations }: Stretching,
    secrets: Secrets,
  ): Script<Uint8Array> {
    const stretched = secrets.allocate(32);
    yield crypto.use("pbkdf2-sha256").derive(stretched, password, salt, iterations);
    return stretched;
  },
});

freezeGenerators(BALANCED.commissionerKey);
