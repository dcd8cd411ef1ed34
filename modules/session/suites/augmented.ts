// A SPAKE2+ suite. The device keeps a verifier, from which the code can be found only by guessing.
import type { Dispatcher } from "../../driver/dispatch.js";
import type { Secrets } from "../../driver/secrets.js";
import { keyPairFrom, spake2pType, stretchedSize, verifierFrom } from "../../keys/material.js";
import { hashOf } from "../../keys/policy.js";
import type { PakeOperation } from "../../pake/operation.js";
import { PakeRole } from "../../pake/protocol.js";
import type { Spake2pSuite } from "../../pake/spake2p.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import type { Stretching } from "../../wire/pase.js";
import type { HandshakeScript } from "../handshake.js";
import type { Proving, Suite } from "../suite.js";
import { initiateInThree, respondInThree } from "./three-messages.js";

export class AugmentedSuite implements Suite {
  readonly commissionerKeyType: number;
  readonly deviceKeyType: number;
  readonly preparesEarly = true;

  constructor(
    readonly name: string,
    readonly cipherSuite: Spake2pSuite,
  ) {
    this.commissionerKeyType = spake2pType(cipherSuite.curve, true);
    this.deviceKeyType = spake2pType(cipherSuite.curve, false);
    Object.freeze(this);
  }

  *commissionerKey(
    crypto: Dispatcher,
    password: Uint8Array,
    { salt, iterations }: Stretching,
    secrets: Secrets,
  ): Script<Uint8Array> {
    const { curve, algorithm } = this.cipherSuite;
    const stretched = secrets.allocate(stretchedSize(curve));
    yield crypto.use(`pbkdf2-${hashOf(algorithm)}`).derive(stretched, password, salt, iterations);
    return keyPairFrom(crypto, curve, stretched, secrets);
  }

  deviceKey(crypto: Dispatcher, pair: Uint8Array, secrets: Secrets): Script<Uint8Array> {
    return verifierFrom(crypto, this.cipherSuite.curve, pair, secrets);
  }

  configure(operation: PakeOperation, isDevice: boolean): void {
    operation.setRole(isDevice ? PakeRole.SERVER : PakeRole.CLIENT);
  }

  initiate(proving: Proving): HandshakeScript<Uint8Array> {
    proving.operation.setContext(proving.context);
    return initiateInThree(proving);
  }

  respond(proving: Proving, pake1: Uint8Array, counting: Script<void>): HandshakeScript<Uint8Array> {
    proving.operation.setContext(proving.context);
    return respondInThree(proving, pake1, counting);
  }
}

freezeGenerators(AugmentedSuite.prototype.commissionerKey);
