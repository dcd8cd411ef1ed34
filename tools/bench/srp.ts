// One of Espressif's apps pairs with the device.
import { MemoryFlash, nodeHost } from "../../hosts/node/index.js";
import { Call, Signal } from "../../hosts/simulator/board.js";
import { Espressif, packEspressif, unpackEspressif } from "../../hosts/simulator/espressif.js";
import { Command } from "../../modules/espressif/handshake.js";
import { encode, Fields } from "../../modules/espressif/protobuf.js";
import { provisionEspressif } from "../../modules/provisioning/espressif.js";
import { Algorithm, KeyStore, KeyType, PakeOperation, PakeRole, PakeStep, Usage } from "../../modules/psa.js";
import { ESPRESSIF_USER, srpPasswordOf } from "../../modules/session/espressif-code.js";
import { srp6a } from "../../modules/srp.js";
import { deviceProgram } from "../simulator/device.js";
import { PASSCODE, SALT, seededRandom } from "./fixture.js";
import type { Rig } from "./rig.js";
import type { Scene } from "./scenes.js";

/** Gives the body of the device's answer and the turn that sent it, once the device has nothing left to do. */
async function ask(rig: Rig, type: Command, request: Uint8Array): Promise<[Fields, number]> {
  let turn = 0;
  let answer: Uint8Array | undefined;
  rig.onCall = (kind, data) => {
    if (kind !== Call.Espressif || data[0] !== Espressif.Answer) return;
    answer = unpackEspressif(data).body;
    turn = rig.turns.length;
  };
  const body = encode(2, 2, 12, encode(1, type, 20 + type, request));
  rig.signal(Signal.Espressif, packEspressif({ kind: Espressif.Request, peer: "app", endpoint: "prov-session", body }));
  await rig.settle();
  if (!answer) throw new Error("the device gave no answer");
  return [new Fields(answer).message(12).message(21 + type), turn];
}

export const SRP_SCENE: Scene = {
  name: "srp",
  program: deviceProgram({ driver: "native", hasSetupServices: true, espressif: {} }),
  keys: ["srpOnline"],
  flash() {
    const flash = new MemoryFlash();
    const keys = new KeyStore({ ...nodeHost, random: seededRandom("factory") }, flash);
    provisionEspressif(keys, { passcode: PASSCODE, salt: SALT, discriminator: 3840 });
    return flash;
  },
  async play(rig) {
    const keys = new KeyStore(rig.host);
    const user = Buffer.from(ESPRESSIF_USER);
    const attributes = { type: KeyType.PASSWORD, usage: Usage.DERIVE, algorithm: Algorithm.SRP6A_SHA512 };
    const client = new PakeOperation(keys);
    client.setup(keys.importKey(attributes, Buffer.from(srpPasswordOf(PASSCODE))), srp6a);
    client.setRole(PakeRole.CLIENT);
    client.setUser(user);

    const start = await rig.settle();
    const [share] = await ask(rig, Command.Share, encode(1, user, 2, client.output(PakeStep.KEY_SHARE)));
    client.input(PakeStep.KEY_SHARE, share.bytes(2));
    client.input(PakeStep.SALT, share.bytes(3));
    const [proof, last] = await ask(rig, Command.Proof, encode(1, client.output(PakeStep.CONFIRM)));
    client.input(PakeStep.CONFIRM, proof.bytes(2));
    return { srpOnline: [[start, last + 1]] };
  },
};
