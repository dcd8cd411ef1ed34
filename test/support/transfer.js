// A session with a device that takes files, on a virtual clock.
import { receiveFiles, sendFile } from "../../dist/modules/index.js";
import { overGatt } from "./gatt.js";
import { seeded } from "./harness.js";
import { World } from "./world.js";

export const DATA = seeded("transfer").bytes(20_500);
/** How many pieces each link keeps under way. */
export const WINDOWS = { udp: 4, gatt: 3 };

/** A session with a device whose sink awaits `write(the piece's number, the clock)` before it keeps a piece. */
export async function opened(link, write) {
  const world = new World();
  const files = [];
  function open() {
    const file = { pieces: [], state: "open", endings: [] };
    const keep = (bytes) => void file.pieces.push(Buffer.from(bytes));
    const end = (state) => void file.endings.push([(file.state = state), file.pieces.length]);
    files.push(file);
    return {
      write: write ? (bytes) => write(file.pieces.length, world.clock).then(() => keep(bytes)) : keep,
      finish: () => end("finished"),
      abort: () => end("aborted"),
    };
  }
  world.deviceOptions = { services: [receiveFiles(open)] };
  world.boot();
  const gatt = link === "udp" ? undefined : overGatt(world, link === "gatt" ? 247 : 23, true);
  const session = await (gatt ?? world).pair();
  const send = (content = [DATA]) => world.clock.settle(sendFile(session, { name: "f", size: DATA.length, content }));
  const isWhole = () => files.at(-1).state === "finished" && Buffer.concat(files.at(-1).pieces).equals(DATA);
  return { world, gatt, session, files, send, isWhole };
}

export const pause = (clock, milliseconds) => new Promise((resolve) => clock.set(resolve, milliseconds));
