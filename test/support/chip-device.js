// A device with every service and both protocols, on an emulated chip whose heap is fixed, in lock-step with the test.
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../dist/hosts/node/index.js";
import { packEspressif, unpackEspressif } from "../../dist/hosts/simulator/espressif.js";
import { becomeOwner, connectAsOwner, KeyStore, provisionEspressif } from "../../dist/modules/index.js";
import { PASSCODE } from "../../dist/tools/bench/fixture.js";
import { Rig } from "../../dist/tools/bench/rig.js";
import { buildFirmware } from "../../dist/tools/build/firmware.js";
import { programFor } from "../../dist/tools/simulator/xs.js";
import { EspressifClient } from "./espressif-client.js";

/** As in hosts/simulator/board.ts and espressif.ts, but for `burst`, which only this program knows. */
export const SIGNAL = { button: 2, serial: 4, gatt: 5, espressif: 6, burst: 0x20 };
export const CALL = { event: 2, serial: 9, gatt: 10, espressif: 12 };
const ESPRESSIF = { request: 1, disconnect: 2, answer: 4, refusal: 5 };
export const MAX_OWNERS = 8;

// A burst is a count and a datagram, which the link delivers so many times in one turn. Without one it loses so many peers.
const programOf = (espressif) =>
  programFor(
    "native",
    `import { runDevice } from "./hosts/simulator/device-app.js";
    import { simulatedBle } from "./hosts/simulator/gatt.js";
    import { setupServices } from "./hosts/simulator/setup-services.js";
    ${espressif ? 'import { simulatedEspressif } from "./hosts/simulator/espressif.js";' : ""}
    import { crowdedRadio } from "./tools/bench/radio.js";
    import { joinLinks } from "./modules/device.js";
    import { matterSuite } from "./modules/session/suites/matter.js";`,
    `const udp = {
      ...board.udp,
      listen(receive, lose) {
        board.udp.listen(receive);
        const others = board.onSignal;
        board.onSignal = (signal, data) => {
          if (signal !== ${SIGNAL.burst}) return others?.(signal, data);
          for (let i = data[0] + 256 * data[1]; i--; )
            if (data.length > 2) receive(data.slice(2), "127.0.0.1:" + i);
            else lose("127.0.0.1:" + i);
        };
      },
    };
    const ble = simulatedBle(board, 247);
    const more = ${espressif ? "(radio) => simulatedEspressif(board, radio, ble)" : "undefined"};
    runDevice(board, drivers, matterSuite, { endpoints: { echo: (data) => data } }, {
      ...setupServices(board, more, crowdedRadio(board.clock)),
      link: joinLinks(ble, udp),
    });`,
    espressif ? ["srp", "sha512", "gcm"] : [],
  );

const firmwares = new Map();

function labelledFlash() {
  const flash = new MemoryFlash();
  provisionEspressif(new KeyStore(nodeHost, flash), { passcode: PASSCODE, discriminator: 3840 });
  return flash;
}

/** Gives `use` the benchmark's rig, with more methods. It rejects if the firmware stops, or reports an error. */
export async function withChipDevice(chip, { espressif = true, machine, flash = labelledFlash() }, use) {
  const name = `${chip} ${espressif}`;
  if (!firmwares.has(name)) firmwares.set(name, buildFirmware(chip, programOf(espressif)));
  const { elf } = await firmwares.get(name);
  return Rig.run(chip, elf, { machine, flash: () => flash }, async (rig) => {
    const errors = [];
    let onAnswer;
    rig.onCall = (kind, data) => {
      if (kind === CALL.event && JSON.parse(data).event === "error") errors.push(JSON.parse(data).reason);
      if (kind === CALL.gatt) rig.onGatt?.(data);
      if (kind === CALL.espressif) onAnswer?.(unpackEspressif(new Uint8Array(data)));
    };
    rig.flash = flash;
    rig.step = async (activity, action) => {
      await rig.settle();
      rig.activity = activity;
      return rig.patiently(action());
    };
    rig.connect = (key, link = "udp") =>
      rig.step("connect", async () => connectAsOwner({ host: rig.host, link: await rig.link(link), key }));
    rig.leave = (session) => {
      session.close();
      return rig.pass(100);
    };
    rig.openWindow = () => rig.signal(SIGNAL.button);
    /** A new owner with the longest name, and its session. */
    rig.own = async (code, link = "udp") => {
      rig.openWindow();
      const session = await rig.step("handshake", () => rig.pair(link, code));
      return { session, key: await rig.step("own", () => becomeOwner(session, { name: "n".repeat(32), save() {} })) };
    };
    rig.espressifApp = (peer = "app") => {
      const send = (endpoint, body) =>
        new Promise((resolve, reject) => {
          onAnswer = (packet) => {
            if (packet.kind === ESPRESSIF.answer) resolve(packet.body);
            if (packet.kind === ESPRESSIF.refusal) reject(new Error(`refused: ${Buffer.from(packet.body)}`));
          };
          rig.signal(SIGNAL.espressif, packEspressif({ kind: ESPRESSIF.request, peer, endpoint, body }));
        });
      const app = new EspressifClient((endpoint, body) => rig.step(endpoint, () => send(endpoint, body)));
      app.close = () => rig.signal(SIGNAL.espressif, packEspressif({ kind: ESPRESSIF.disconnect, peer }));
      return app;
    };
    const result = await use(rig);
    await rig.settle();
    assert.equal(errors, []);
    return result;
  });
}
