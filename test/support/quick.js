// For tests that commission thousands of times: noble's results are remembered, and the scalars repeat so that they can be.
import { nobleDriver } from "../../dist/modules/noble.js";
import { hex } from "./harness.js";
import { World } from "./world.js";

function remembered(start) {
  const results = new Map();
  return (output, ...args) => {
    const key = args.map((arg) => (arg instanceof Uint8Array ? hex(arg) : arg)).join();
    if (!results.has(key)) {
      const result = new Uint8Array(output.length);
      for (const job = start(result, ...args); !job.step(););
      results.set(key, result);
    }
    return { step: () => (output.set(results.get(key)), true), cancel() {} };
  };
}

const { p256, "pbkdf2-sha256": pbkdf2 } = nobleDriver.primitives;
const driver = {
  name: "remembered",
  primitives: { p256: { multiply: remembered(p256.multiply) }, "pbkdf2-sha256": { derive: remembered(pbkdf2.derive) } },
};

export function quickWorld(options) {
  const world = new World({
    drivers: [driver, nobleDriver],
    window: 0,
    provisioning: { salt: new Uint8Array(32) },
    ...options,
  });
  world.host.random = (bytes) =>
    bytes.length === 40 ? bytes.fill(1 + world.random.below(2)) : world.random.fill(bytes);
  world.boot();
  return world;
}
