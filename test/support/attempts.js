// Both ends of a handshake by hand, as a new protocol would drive the gate.
import { Preparer } from "../../dist/modules/device/gate/preparer.js";
import { Secrets } from "../../dist/modules/driver/secrets.js";
import { matterSuite, PakeOperation, PakeStep, Usage } from "../../dist/modules/index.js";
import { passwordOf } from "../../dist/modules/session/suite.js";
import { Task } from "../../dist/modules/support/task.js";
import { PASSCODE } from "./world.js";

/** The attempt's operation, which has taken the share of a prover with the right code. */
export function withShare({ keys, parts }, attempt) {
  const secrets = new Secrets(keys.crypto.memory);
  const stretching = parts.identity;
  const pair = new Task(
    matterSuite.commissionerKey(keys.crypto, passwordOf(PASSCODE, secrets), stretching, secrets),
  ).finish();
  const { cipherSuite, commissionerKeyType: type } = matterSuite;
  const prover = new PakeOperation(keys);
  prover.setup(keys.importKey({ type, usage: Usage.DERIVE, algorithm: cipherSuite.algorithm }, pair), cipherSuite);
  matterSuite.configure(prover, false);
  const operation = new Preparer(parts, matterSuite).take(attempt);
  operation.beginInput(PakeStep.KEY_SHARE, prover.output(PakeStep.KEY_SHARE));
  return { prover, operation };
}

/** Counts the attempt once, and runs its operation to the shared key. */
export function proven(device, attempt) {
  const { prover, operation } = withShare(device, attempt);
  new Task(attempt.counting()).finish();
  for (const step of [PakeStep.KEY_SHARE, PakeStep.CONFIRM]) prover.input(step, operation.output(step));
  operation.input(PakeStep.CONFIRM, prover.output(PakeStep.CONFIRM));
  operation.sharedSecret();
  return operation;
}
