// A device and its commissioner in one XS machine, on a virtual clock.
/* global native */
import { commission, Device, KeyStore, provision, receiveFiles, sendFile } from "../../dist/modules/index.js";

const inUse = native("test_xs_in_use");
const heaps = () => [0, 1, 2].map((which) => inUse(which));

function rig(driver, { random }) {
  const timers = [];
  let time = 0;
  const clock = {
    now: () => time,
    set(callback, delay) {
      const timer = { callback, due: time + delay };
      timers.splice(timers.filter(({ due }) => due <= timer.due).length, 0, timer);
      return timer;
    },
    clear: (timer) => timers.splice(timers.indexOf(timer), 1),
  };
  async function settle(promise) {
    let settled = false;
    const result = promise.finally(() => (settled = true));
    while (!settled) {
      for (let turn = 0; turn < 8; turn++) await undefined;
      const timer = !settled && timers.shift();
      time = timer?.due ?? time;
      if (timer) timer.callback();
    }
    return result;
  }
  const image = new Uint8Array(3 * 4096).fill(255);
  const flash = {
    blockSize: 4096,
    blockCount: 3,
    read: (at, into) => into.set(image.subarray(at, at + into.length)),
    write: (at, bytes) => image.set(bytes, at),
    erase: (block) => void image.fill(255, 4096 * block, 4096 * (block + 1)),
  };
  const receivers = {};
  const link = (name, peers) => ({
    peers,
    listen: (receive) => (receivers[name] = receive),
    send: (bytes, to) => clock.set(receivers[to].bind(undefined, bytes.slice(), name), 1),
    close() {},
  });
  const host = { drivers: [driver], clock, random };
  const sink = { write() {}, finish() {}, abort() {} };
  provision(new KeyStore(host, flash), { passcode: 20202021 });
  const counts = { "session-closed": 0, "handshake-failed": 0 };
  const onEvent = ({ event }) => event in counts && counts[event]++;
  new Device({ host, flash, link: link("device"), services: [receiveFiles(() => sink)], onEvent }).openWindow(Infinity);
  const pair = (code = 20202021) => settle(commission({ host, link: link("commissioner", ["device"]), code }));
  return { sink, counts, settle, pair, rest: () => settle(new Promise((resolve) => clock.set(resolve, 5000))) };
}

/** Every twentieth comes after a wrong code, too few to lock the device. Gives the heaps a tenth of the way, and at the end. */
export async function commissionRepeatedly(driver, times, board) {
  const { counts, pair, rest } = rig(driver, board);
  const samples = [
    [0, 0, 0],
    [0, 0, 0],
  ];
  for (let run = 1; run <= times; run++) {
    if (run % 20 === 1) await pair(20202022).catch(() => {});
    (await pair()).close();
    await rest();
    if (run === times / 10 || run === times) samples[+(run === times)] = heaps();
  }
  return { counts, samples };
}

/** Gives the most of each heap that was in use while a file of each size arrived. */
export async function sendFiles(driver, sizes, board) {
  const { sink, settle, pair } = rig(driver, board);
  const session = await pair();
  const peaks = sizes.map(() => [0, 0, 0]);
  for (const [i, size] of sizes.entries()) {
    let pieces = 0;
    sink.write = () =>
      pieces++ % 100 || heaps().forEach((bytes, which) => (peaks[i][which] = Math.max(peaks[i][which], bytes)));
    const content = (function* () {
      for (let left = size; left; left -= 1000) yield new Uint8Array(1000);
    })();
    await settle(sendFile(session, { name: "file", size, content }));
  }
  return peaks;
}

/** Calls every method of the binding with seeded nonsense. Gives how many calls returned, and how many threw. */
export function abuseBinding({ primitives }, { seed, rounds }) {
  const below = (limit) => ((seed = (Math.imul(seed, 1664525) + 1013904223) | 0) >>> 8) % limit;
  const pick = (list) => list[below(list.length)];
  const { memory } = primitives;
  const size = () => pick([0, 1, 12, 13, 15, 16, 16, 16, 17, 31, 32, 32, 32, 33, 48, 64, 65, 65, 66, 97, 133, 200]);
  const secret = () => memory.allocate(size() || 1).fill(below(256));
  function released(bytes) {
    memory.release(bytes);
    return bytes;
  }
  const point = new Uint8Array(65);
  for (const job = primitives.p256.multiply(point, new Uint8Array(32).fill(1)); !job.step(););
  function collecting() {
    inUse(0);
    return 16;
  }
  const likely = [
    secret,
    secret,
    () => point.slice(),
    () => new Uint8Array(300).subarray(below(9)).subarray(0, size()),
  ];
  const unlikely = [
    () => pick([undefined, null, true, "text", {}, [], Symbol.iterator, 16n, () => {}, -1, 1.5, NaN, 2 ** 32, 2 ** 53]),
    () =>
      pick([
        new Uint32Array(4),
        new DataView(new ArrayBuffer(32)),
        new ArrayBuffer(32),
        new Proxy(new Uint8Array(32), {}),
      ]),
    () => released(secret()),
    () => ({ valueOf: collecting, toString: collecting }),
    () => {
      const bytes = new Uint8Array(32);
      bytes.buffer.transfer();
      return bytes;
    },
    () => {
      const buffer = new ArrayBuffer(64, { maxByteLength: 64 });
      const view = new Uint8Array(buffer, 32, 32);
      buffer.resize(8);
      return view;
    },
  ];
  const value = () => pick(below(8) ? likely : unlikely)();
  const methods = Object.values(primitives).flatMap(Object.values);
  const counts = [0, 0];
  function attempt(action) {
    try {
      const result = action();
      counts[0]++;
      return result;
    } catch (error) {
      if (!(error instanceof Error)) throw error;
      counts[1]++;
    }
  }
  while (rounds--) {
    const args = Array.from({ length: pick([0, 1, 2, 2, 3, 4, 4, 6, 6]) }, (_, i) =>
      i > 2 && below(2) ? pick([1, 4, 16]) : value(),
    );
    const job = attempt(() => pick(methods)(...args));
    for (let step = 0; (job?.cancel || job?.finish) && step < 30; step++) {
      // Between slices the heap moves, an argument dies, or the job ends and is used again.
      if (!below(8))
        attempt(
          pick([
            collecting,
            collecting,
            () => job.cancel(),
            () => released(pick(args)),
            () => pick(args).buffer.transfer(),
          ]),
        );
      attempt(() => (job.step ? job.step() : job[below(8) ? "update" : "finish"](value())));
    }
  }
  return counts;
}
