// For tests that commission thousands of times: noble's results are remembered, and the scalars repeat so that they can be.
import { nobleDriver } from "../../dist/modules/noble.js";
import { hex } from "./harness.js";
import { World } from "./world.js";

function remembered(start) {
  const results = new Map();
  return (output, ...args) => {
    const key = [output.length, ...args].map((arg) => (arg instanceof Uint8Array ? hex(arg) : arg)).join();
    if (!results.has(key)) {
      const result = new Uint8Array(output.length);
      for (const job = start(result, ...args); !job.step(););
      results.set(key, result);
    }
    return {
      step() {
        output.set(results.get(key));
        return true;
      },
      cancel() {},
    };
  };
}

const driver = { name: "remembered", primitives: {} };
for (const [name, { multiply, derive }] of Object.entries(nobleDriver.primitives)) {
  if (multiply) driver.primitives[name] = { multiply: remembered(multiply) };
  else if (name.startsWith("pbkdf2")) driver.primitives[name] = { derive: remembered(derive) };
}
/** The draws for a scalar on each curve. */
const SCALAR_DRAWS = [40, 56, 74];

export function quickWorld(options) {
  const world = new World({
    drivers: [driver, nobleDriver],
    provisioning: { salt: new Uint8Array(32) },
    ...options,
    window: Infinity,
  });
  // CPace refuses a share that equals its own.
  if (!world.suite?.name.startsWith("cpace"))
    world.draw = (bytes) =>
      SCALAR_DRAWS.includes(bytes.length) ? bytes.fill(1 + world.random.below(2)) : world.random.fill(bytes);
  return world;
}
