import type { Clock } from "../../modules/device.js";

export const clock: Clock = {
  now: () => performance.now(),
  set(callback, milliseconds) {
    // A timeout of 0 waits a millisecond, which sliced work would pay a thousand times.
    if (milliseconds === 0) return clearImmediate.bind(undefined, setImmediate(callback));
    return clearTimeout.bind(undefined, setTimeout(callback, milliseconds));
  },
  clear: (cancel) => (cancel as () => void)(),
};
