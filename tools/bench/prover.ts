import { nodeHost } from "../../hosts/node/index.js";
import { Secrets } from "../../modules/driver/secrets.js";
import {
  Algorithm,
  KeyStore,
  KeyType,
  PakeOperation,
  PakeRole,
  PakeStep,
  spake2pMatter,
  Usage,
} from "../../modules/psa.js";
import { matterSuite } from "../../modules/session/suites/matter.js";
import { Task } from "../../modules/support/task.js";
import { hex, INPUTS, SALT, seededRandom } from "./fixture.js";

/** The other side of a measured verifier. It throws unless that verifier's confirmation is right. */
export class Prover {
  /** Of the last exchange, in hex. */
  sharedKey = "";
  readonly #keys = new KeyStore({ ...nodeHost, random: seededRandom("prover") });
  readonly #operation = new PakeOperation(this.#keys);
  readonly #key: number;

  constructor() {
    const { crypto } = this.#keys;
    const password = Buffer.from(INPUTS.password, "hex");
    const pair = new Task(
      matterSuite.commissionerKey(crypto, password, { salt: SALT, iterations: 1000 }, new Secrets(crypto.memory)),
    ).finish();
    this.#key = this.#keys.importKey(
      { type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1, usage: Usage.DERIVE, algorithm: Algorithm.SPAKE2P_MATTER },
      pair,
    );
  }

  share(): Uint8Array {
    this.#operation.setup(this.#key, spake2pMatter);
    this.#operation.setRole(PakeRole.CLIENT);
    this.#operation.setContext(Buffer.from(INPUTS.scalar, "hex"));
    return this.#operation.output(PakeStep.KEY_SHARE);
  }

  /** Takes Y ‖ cB. */
  confirm(reply: Uint8Array): Uint8Array {
    this.#operation.input(PakeStep.KEY_SHARE, reply.subarray(0, 65));
    this.#operation.input(PakeStep.CONFIRM, reply.subarray(65));
    const confirmation = this.#operation.output(PakeStep.CONFIRM);
    const key = this.#operation.getSharedKey({ type: KeyType.DERIVE, usage: Usage.EXPORT });
    this.sharedKey = hex(this.#keys.exportKey(key));
    this.#keys.destroyKey(key);
    return confirmation;
  }
}
