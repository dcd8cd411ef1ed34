// A browser as a commissioner's host.
import type { Host } from "../../../modules/device.js";
import { browserDriver } from "./driver.js";

/** A timeout of 0 waits 4 ms, or a second in a hidden tab, which sliced work would pay for every slice. */
function soon(callback: () => void): () => void {
  const { port1, port2 } = new MessageChannel();
  const cancel = (): void => {
    port1.onmessage = null;
    port1.close();
  };
  port1.onmessage = () => {
    cancel();
    callback();
  };
  port2.postMessage(0);
  return cancel;
}

export const host: Host = {
  drivers: [browserDriver],
  random: (bytes) => void crypto.getRandomValues(bytes as Uint8Array<ArrayBuffer>),
  clock: {
    now: () => performance.now(),
    set(callback, milliseconds) {
      if (milliseconds === 0) return soon(callback);
      const timer = setTimeout(callback, milliseconds);
      return () => clearTimeout(timer);
    },
    clear: (cancel) => (cancel as () => void)(),
  },
};
