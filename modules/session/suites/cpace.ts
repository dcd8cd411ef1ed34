import { cpace, type CpaceOptions } from "../../pake/cpace.js";
import { PakeRole } from "../../pake/protocol.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import type { HandshakeScript } from "../handshake.js";
import type { Proving, Suite } from "../suite.js";
import { BALANCED } from "./balanced.js";
import { initiateInThree, respondInThree } from "./three-messages.js";

export function cpaceSuite(group: CpaceOptions["group"]): Suite {
  return Object.freeze<Suite>({
    ...BALANCED,
    name: `cpace-${group}`,
    cipherSuite: cpace({ group }),
    // The generator depends on the session id.
    preparesEarly: false,
    configure: (operation, isDevice) => operation.setRole(isDevice ? PakeRole.SECOND : PakeRole.FIRST),
    initiate(proving) {
      proving.operation.setSessionId(proving.context);
      return initiateInThree(proving);
    },
    respond,
  });
}

function* respond(proving: Proving, pake1: Uint8Array, counting: Script<void>): HandshakeScript<Uint8Array> {
  proving.operation.setSessionId(proving.context);
  yield proving.operation;
  return yield* respondInThree(proving, pake1, counting);
}

freezeGenerators(respond);
