import { randomFillSync } from "node:crypto";
import type { Clock, Host } from "../../modules/device.js";
import { nobleDriver } from "../../modules/noble.js";

const clock: Clock = {
  now: () => performance.now(),
  set(callback, milliseconds) {
    // A timeout of 0 waits a millisecond, which sliced work would pay a thousand times.
    if (milliseconds === 0) return clearImmediate.bind(undefined, setImmediate(callback));
    return clearTimeout.bind(undefined, setTimeout(callback, milliseconds));
  },
  clear: (cancel) => (cancel as () => void)(),
};

export const nodeHost: Host = Object.freeze({
  drivers: [nobleDriver],
  clock,
  random: (bytes: Uint8Array) => void randomFillSync(bytes),
});
