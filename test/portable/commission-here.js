// A device with an accelerator and its commissioner without one, in one program.
import { commission, Device, KeyStore, provision } from "../../dist/modules/index.js";

const CODE = 20202021;

function memoryFlash() {
  const image = new Uint8Array(4 * 4096).fill(255);
  return {
    blockSize: 4096,
    blockCount: 4,
    read: (at, into) => into.set(image.subarray(at, at + into.length)),
    write: (at, bytes) => bytes.forEach((byte, i) => (image[at + i] &= byte)),
    erase: (block) => void image.fill(255, 4096 * block, 4096 * (block + 1)),
  };
}

/** Jumps to its next timer in each turn of the real one, so that a timeout takes no time. */
function virtualClock(real) {
  const timers = [];
  let time = 0;
  function turn() {
    real.set(turn, 0);
    const timer = timers.shift();
    if (!timer) return;
    time = timer.due;
    timer.callback();
  }
  real.set(turn, 0);
  return {
    now: () => time,
    set(callback, milliseconds) {
      const timer = { callback, due: time + milliseconds };
      timers.splice(timers.filter(({ due }) => due <= timer.due).length, 0, timer);
      return timer;
    },
    clear: (timer) => timers.splice(timers.indexOf(timer), 1),
  };
}

/** Gives the error of each try that failed, the device's events, and counts. */
export async function commissionHere(board, drivers, accelerator, random, tries) {
  const clock = virtualClock(board.clock);
  const host = { drivers, clock, random: board.random };
  const result = { failures: [], events: [], forged: 0, failedDraws: 0 };
  const flash = memoryFlash();
  provision(new KeyStore(host, flash), { passcode: CODE });

  const receivers = {};
  const linkOf = (name) => ({
    peers: ["device"],
    listen: (receive) => (receivers[name] = receive),
    close: () => delete receivers[name],
    send(bytes, to) {
      const deliver = (packet) => clock.set(() => receivers[to]?.(packet, name), 0);
      const isSealed = bytes[1] || bytes[2];
      if (to === "device" && isSealed) {
        deliver(bytes.map((byte, i) => (i === bytes.length - 1 ? byte ^ 1 : byte)));
        result.forged++;
      }
      deliver(bytes.slice());
    },
  });
  function countedRandom(bytes) {
    try {
      random(bytes);
    } catch (error) {
      result.failedDraws++;
      throw error;
    }
  }
  const device = new Device({
    host: { drivers: [accelerator, ...drivers], clock, random: countedRandom },
    flash,
    link: linkOf("device"),
    endpoints: { echo: (bytes) => bytes },
    onEvent: (event) => result.events.push(event.error ? { ...event, error: String(event.error) } : event),
  });
  device.openWindow();

  while (result.failures.length < tries) {
    try {
      const session = await commission({ host, link: linkOf(`phone${result.failures.length}`), code: CODE });
      for (let i = 1; i <= 5; i++) {
        const sent = new Uint8Array(40 * i).fill(i);
        if ((await session.call("echo", sent)).join() !== sent.join()) throw new Error("the echo differs");
      }
      session.close();
      break;
    } catch (error) {
      result.failures.push(String(error));
    }
  }
  await new Promise((resolve) => clock.set(resolve, 1));
  return { ...result, served: device.keys.driverReport() };
}
