// Our adapters and a device on the model, and ways to make the model fail.
import { connectBle, receiveFiles, receiveMessages } from "../../../dist/modules/index.js";
import { PASSCODE, World } from "../../support/world.js";
import { importOn } from "../moddable.js";
import { Central } from "./central.js";
import { Chip } from "./chip.js";
import { modulesOn } from "./modules.js";

/** A provisioned device with its window open, which takes messages and files. `prepare` has the chip before the app starts. */
export async function deviceOn(prepare = () => {}) {
  const world = new World();
  const { clock } = world;
  const chip = new Chip(clock);
  const { softDevice } = chip;
  const { openBle, openFlash, random, watchVendor } = await importOn(
    "../test/models/nrf52/adapters.js",
    modulesOn(chip),
  );
  const image = new Uint8Array(4 * 4096);
  world.flash.read(0, image);
  chip.flash.set(image, 0xdb000);
  const prepared = prepare(chip);
  const [link, flash] = [openBle(clock), openFlash()];
  const files = [];
  function openSink() {
    const pieces = [];
    return {
      write: (piece) => void pieces.push(piece.slice()),
      finish: () => void files.push(Buffer.concat(pieces)),
      abort() {},
    };
  }
  const services = [receiveMessages((text) => void world.messages.push(text)), receiveFiles(openSink)];
  world.deviceOptions = { link, flash, services, host: { ...world.host, random, watchVendor } };
  world.boot();
  await clock.advance(100);
  const connect = (mtu = 247) => clock.settle(new Central(clock, softDevice).prepare(mtu));
  const pair = async (central) =>
    world.pair(PASSCODE, { link: await clock.settle(connectBle(clock, central ?? (await connect()))) });
  async function failures() {
    await clock.advance(100);
    return world.eventsNamed("vendor-failed").map(({ call, code }) => [call, code]);
  }
  return { world, clock, chip, softDevice, link, flash, files, prepared, connect, pair, failures };
}

/** Has a call of the model's give `code` so many times. `answer` stands for the reply to `event`. */
export function refuse(chip, [call, event], code, times = 1) {
  chip.intercept = (name, make, args) =>
    name === call && (!event || args[1] === event) && times-- > 0 ? code : make();
}

export function loseEvents(softDevice, ...ids) {
  softDevice.route = (event) => ids.includes(event.id) || softDevice.raise(event);
}
