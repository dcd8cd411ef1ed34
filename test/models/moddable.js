// Models of the Moddable SDK's modules, with the traps that its source shows, and a way to run our adapters on them.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import * as assert from "uvu/assert";
import { ROOT } from "../support/cli.js";
import { scratch } from "../support/harness.js";

/** Imports a file of dist/, or several as one, with `vendor` giving each SDK module's exports. `root` may be a release's. */
export async function importOn(path, vendor, root = ROOT) {
  const outfile = join(scratch(), "adapter.mjs");
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^[A-Za-z]/ }, ({ path: name }) => {
      if (name in vendor) return { path: name, namespace: "sdk" };
      // These import the SDK or call native() in their turn, so they go into the bundle.
      const [, host, driver] = /^xs-pake\/(?:((?:esp32|nrf52|moddable)\/.*)|(native.*))/.exec(name) ?? [];
      if (host) return { path: join(root, "dist/hosts", `${host}.js`) };
      if (driver) return { path: join(root, "dist/modules", `${driver}.js`) };
      return { path: import.meta.resolve(name), external: true };
    });
    bundler.onLoad({ filter: /./, namespace: "sdk" }, ({ path: name }) => ({
      contents: Object.keys(vendor[name])
        .map((key, i) => `const v${i} = globalThis.vendor["${name}"].${key}; export { v${i} as ${key} };`)
        .join(""),
    }));
  };
  await build({
    stdin: {
      contents: [path]
        .flat()
        .map((each) => `export * from "./${each}";`)
        .join(""),
      resolveDir: join(root, "dist"),
    },
    outfile,
    bundle: true,
    format: "esm",
    plugins: [{ name: "sdk", setup }],
  });
  Object.assign(globalThis, { vendor, native: vendor.native });
  return import(pathToFileURL(outfile));
}

/** What `Time.ticks` gives so many milliseconds after the start. */
const TICKS = {
  // xs/platforms/esp/xsHost.h: milliseconds in 32 bits. modules/base/time/esp/modTime.c gives them as a signed integer.
  esp32: (time) => time | 0,
  // build/devices/nrf52/base/systemclock.c: a 32-bit count at 1,024 Hz, times 1000, shifted right by 10.
  nrf52: (time) => (time % ((2 ** 32 * 1000) / 1024)) | 0,
  // modules/base/time/lin/modTime.c: the time of day.
  lin: (time) => 1_700_000_000_000 + time,
};

/** `timer` and `time`, on a platform that has been `up` for so many milliseconds. Its `step` sets the time of day. */
export function timeModules(clock, platform = "esp32", up = 0x7fffff00) {
  const time = {
    step: 0,
    get ticks() {
      return TICKS[platform](Math.floor(clock.now()) + up) + time.step;
    },
  };
  // modules/base/timer/mc/timer.c: a timer fires once its trigger, less the ticks, is not above 0 as an int32_t.
  // modules/base/timer/lin/timer.c leaves them to GLib, which counts on a steady clock.
  function arm(timer, trigger) {
    const left = platform === "lin" ? timer.interval : Math.max(0, (trigger - time.ticks) | 0);
    const untilWrap = platform === "nrf52" ? 4_194_304_000 - (time.ticks >>> 0) : Infinity;
    timer.next = clock.set(
      () => {
        if (platform !== "lin" && ((trigger - time.ticks) | 0) > 0) return arm(timer, trigger);
        timer.next = undefined;
        if (timer.repeats) arm(timer, trigger + timer.interval);
        timer.callback(timer);
      },
      Math.min(left, untilWrap),
    );
    return timer;
  }
  // modules/base/timer/modTimer.c: an interval is an int, the callback gets its timer, and clearing a spent one is harmless.
  const start = (callback, interval, repeats) =>
    arm({ callback, interval: interval | 0, repeats }, time.ticks + (interval | 0));
  const Timer = {
    set: (callback, interval = 0) => start(callback, interval, false),
    repeat: (callback, interval) => start(callback, interval, true),
    clear(timer) {
      if (!timer?.next) return;
      clock.clear(timer.next);
      timer.next = undefined;
    },
  };
  return { timer: { default: Timer }, time: { default: time } };
}

/** `embedded:io/digital`, with a button to ground on one pin. `taken` are the pins that the target's setup has opened. */
export function digitalModule(buttonPin, taken = []) {
  const inputs = [];
  let pressed = false;
  // modules/io/digital/digital.js, and the constructor in esp32/digitalbank.c and nrf52/digitalbank.c beside it.
  class Digital {
    static InputPullUp = 1;
    static Rising = 1;
    static Falling = 2;
    constructor(options) {
      if (options.pin === undefined) throw new Error("invalid");
      if (taken.includes(options.pin)) throw new Error("in use");
      if (options.onReadable && !options.edge) throw new RangeError("invalid edges");
      taken.push(options.pin);
      inputs.push(Object.assign(this, options));
    }
    read() {
      return Number(this.mode === Digital.InputPullUp && !(pressed && this.pin === buttonPin));
    }
  }
  function press(down) {
    pressed = down;
    for (const input of inputs)
      if (input.pin === buttonPin && input.edge & (down ? Digital.Falling : Digital.Rising)) input.onReadable();
  }
  return { press, vendor: { "embedded:io/digital": { default: Digital } } };
}

/** `embedded:io/serial`, and the ways to restart. The far end gets what is written through `onBytes`. */
export function serialModule(clock, chip, onBytes) {
  // modules/io/serial/esp32/serial.c has only the UART's FIFOs; nrf52/serial.c has buffers of its own.
  const [receiveSize, transmitSize] = chip === "esp32" ? [128, 128] : [256, 768];
  const model = { restarts: 0 };
  let received = Buffer.alloc(0);
  let room = transmitSize;
  class Serial {
    constructor(options) {
      Object.assign(this, options);
      // Both files: the first onWritable comes in a later turn.
      clock.set(() => this.onWritable(room), 0);
      model.send = (bytes) => {
        received = Buffer.concat([received, bytes]).subarray(0, receiveSize);
        clock.set(() => received.length && this.onReadable(received.length), 0);
      };
    }
    // xs_serial_read: all that waits, or undefined.
    read() {
      const { buffer } = Uint8Array.from(received);
      received = Buffer.alloc(0);
      return buffer.byteLength ? buffer : undefined;
    }
    // xs_serial_write: all of it, or an error.
    write(bytes) {
      if (bytes.length > room) throw new Error("output full");
      const copy = bytes.slice();
      room -= copy.length;
      clock.set(() => {
        room += copy.length;
        onBytes(copy);
        this.onWritable(room);
      }, 1);
    }
  }
  const restart = () => void model.restarts++;
  // modules/io/system/system.c: xs_system_restart has no branch for the nRF52.
  model.System = { restart: chip === "esp32" ? restart : () => assert.unreachable("System.restart() loops for ever") };
  model.vendor = { "embedded:io/serial": { default: Serial }, native: (name) => ({ xsp_xs_restart: restart })[name] };
  return model;
}
