// Runs an app that imports xs-pake/board on Node, on a board with a pretend radio and a World's clock and network.
import { startOn } from "../../dist/hosts/moddable/start.js";
import { pretendWifi } from "../../dist/hosts/simulator/pretend-wifi.js";
import { rejoinWifi, serveWifi } from "../../dist/modules/wifi.js";
import { importOn } from "../models/moddable.js";

/** Takes the place of the world's device, as after a power cut. `inRange` is whether any network is. */
export function pretendBoard(world, { inRange = true } = {}) {
  world.device.close();
  const pretend = pretendWifi(world.clock);
  const radio = inRange ? pretend : { ...pretend, join: async () => "not-found" };
  const board = {
    host: world.host,
    flash: world.flash,
    link: { ...world.link("device"), announce: (presence) => (board.presence = presence) },
    services: [serveWifi(radio)],
    radio,
    rejoinWifi: (device) => rejoinWifi(device.keys, radio),
    attachButton: (device) => Boolean((world.device = device)),
  };
  globalThis.trace = () => {};
  return board;
}

export async function bootApp(world, path, { modules, ...conditions } = {}) {
  const board = pretendBoard(world, conditions);
  const startDevice = (options) => startOn(board, options);
  await importOn(path, { "xs-pake/board": { openBoard: () => board, startDevice }, ...modules });
  await world.clock.advance(1000);
  return board;
}
