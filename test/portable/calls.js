import { bytes, hex } from "./hex.js";

/** Each call is [primitive, method, output size, ...arguments in hex]. Gives each output in hex, or "!" and the error's code. */
export function callAll(driver, calls) {
  return calls.map(([primitive, method, size, ...args]) => {
    const output = new Uint8Array(size);
    const values = args.map((arg) => (typeof arg === "string" ? bytes(arg) : (arg ?? undefined)));
    const target = driver.primitives[primitive];
    try {
      if (method === "validate") target.validate(...values);
      else if (method === "start") {
        const hash = target.start();
        for (const piece of values) hash.update(piece);
        hash.finish(output);
      } else {
        const result = target[method](output, ...values);
        if (typeof result === "number") return hex(output.subarray(0, result));
        while (!result.step());
      }
      return hex(output);
    } catch (error) {
      return `!${error.code ?? error}`;
    }
  });
}
