// What `xs-pake/board` puts together on each kind of ESP32, on Node, against the models of its vendors' code.
import * as assert from "uvu/assert";
import { startOn } from "../../../dist/hosts/moddable/start.js";
import { joinWifi, KeyStore, provision } from "../../../dist/modules/index.js";
import { esp32Flash } from "../../models/esp32-flash.js";
import { digitalModule } from "../../models/moddable.js";
import { Esp32, needsAddons } from "../../support/esp32.js";
import { FlashModel } from "../../support/flash-model.js";
import { describe, seeded, utf8 } from "../../support/harness.js";
import { PASSCODE, World } from "../../support/world.js";

const NETWORK = ["embedded:network/interface/wifi", "embedded:io/socket/udp", "embedded:network/dnssd"];

/** `lacks` are the SDK's modules that the chip has not. The cryptography is Node's, as the drivers are C. */
async function load(name, lacks = [], standIns = () => ({})) {
  const world = new World();
  const chip = new Esp32(world, [{ ssid: "home" }]);
  const partition = new FlashModel(seeded(name), { blockSize: 4096 });
  provision(new KeyStore(world.host, partition), { passcode: PASSCODE });
  Object.assign(chip.vendor, esp32Flash({ xs_pake: partition }), digitalModule(9).vendor, standIns(world));
  for (const module of lacks) delete chip.vendor[module];
  chip.natives.xsp_xs_esp_random = (bytes) => {
    world.random.fill(bytes);
    return bytes.length;
  };
  return { world, chip, module: await chip.import(`esp32/${name}`) };
}

async function start(name, lacks) {
  const { world, chip, module } = await load(name, lacks);
  const board = module.openBoard();
  world.deviceOptions = { flash: board.flash, link: board.link, services: board.services };
  world.boot();
  chip.routeUdp();
  return { world, clock: world.clock, chip, board };
}

describe("the ESP32's boards", needsAddons, (test) => {
  for (const name of ["board", "board-espressif"])
    test(`${name}: is commissioned over Bluetooth, joins, and is then commissioned over UDP`, async () => {
      const { world, clock, chip, board } = await start(name);
      assert.is(await board.rejoinWifi(world.device), undefined);
      const session = await chip.pair(PASSCODE);
      assert.is((await clock.settle(joinWifi(session, "home"))).outcome, "connected");
      session.close();
      await clock.advance(1000);
      await world.pairAndClose();
      assert.is(await clock.settle(board.rejoinWifi(world.device)), "connected");
    });

  for (const name of ["board", "board-espressif", "board-h2", "board-s2"])
    test(`${name}: startDevice gives the board its options, and opens a new device's window`, async () => {
      const { world, module } = await load(name, [], (world) => ({
        // The board's own drivers need XS.
        "xs-pake/moddable/start": {
          startOn: (board, options) =>
            startOn({ ...board, host: { ...board.host, drivers: world.host.drivers }, opened: board }, options),
        },
      }));
      globalThis.trace = () => {};
      const [driver] = world.host.drivers;
      const events = [];
      const { device, board } = module.startDevice({
        drivers: [driver],
        button: 9,
        onEvent: ({ event }) => events.push(event),
      });
      await world.clock.advance(1000);
      assert.is(board.opened.host.drivers.at(-1), driver);
      assert.ok(device.windowOpen && events.includes("window-opened"));
    });

  test("an ESP32-H2 needs no network module", async () => {
    const { chip, board } = await start("board-h2", NETWORK);
    assert.equal([board.radio, board.services], [undefined, []]);
    await chip.pair(PASSCODE);
  });

  test("an ESP32-S2 needs no Bluetooth", async () => {
    const { world, clock, chip, board } = await start("board-s2");
    await clock.settle(board.radio.join(utf8("home"), utf8("")));
    await world.pairAndClose();
    assert.not.ok(chip.ble.ble_hs_synced());
  });

  test("the drivers for Espressif's apps offer all that their protocol calls", async () => {
    const { drivers } = (await start("board-espressif")).board.host;
    for (const call of ["srp3072.power", "sha512.start", "sha512.digest", "aes-gcm.seal", "aes-gcm.open"]) {
      const [primitive, method] = call.split(".");
      assert.ok(
        drivers.some(({ primitives }) => primitives[primitive]?.[method]),
        call,
      );
    }
  });
});
