import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { describe, hex, needs, scratch } from "../../support/harness.js";
import { runProgram } from "../../support/xs.js";

const failureOf = (program) =>
  runProgram(program).then(
    () => "it ran",
    (error) => error.message,
  );
const ATTEMPT =
  "const attempt = (action) => { try { action(); return 'done'; } catch (error) { return error.message; } };";

describe("the desktop simulator", needs.compiler, (test) => {
  test("refuses a native call while a module body runs", async () => {
    assert.match(
      await failureOf({ imports: "nativeDriver.primitives.memory.allocate(8);", body: "" }),
      /preload forbids/,
    );
  });

  test("makes module-level state read-only", async () => {
    const writes = [
      "map.set(1, 1)",
      "weak.set({}, 1)",
      "set.add(1)",
      "array[0] = 1",
      "array.fill(1)",
      "list.push(1)",
      "list[0] = 2",
      "object.a = 2",
      "object.b = 2",
      "count++",
      "made.bump()",
    ];
    const results = await runProgram({
      imports: `const map = new Map(), weak = new WeakMap(), set = new Set(), array = new Uint8Array(4), list = [1], object = { a: 1 };
        let count = 0;
        const made = new (class { #n = 0; bump() { this.#n++; } })();`,
      body: `${ATTEMPT} return [${writes.map((write) => `attempt(() => { ${write}; })`)}, attempt(() => new Map().set(1, 1))];`,
    });
    assert.is(results.pop(), "done");
    writes.forEach((write, i) => assert.is.not(results[i], "done", write));
  });

  test("preloads every public entry", async () => {
    const names = await runProgram({
      imports: 'import * as all from "./modules/index.js";',
      body: "return Object.keys(all);",
    });
    assert.equal(names.sort(), Object.keys(await import("../../../dist/modules/index.js")).sort());
  });

  test("has flash that only clears bits, erases by block and enforces alignment", async () => {
    const flash = join(scratch(), "flash");
    writeFileSync(flash, Buffer.alloc(3 * 4096, 0xff));
    const refusals = await runProgram({
      flash,
      body: `${ATTEMPT}
        const { flash } = board, unit = (byte) => new Uint8Array(16).fill(byte);
        for (const offset of [0, 4096]) { flash.write(offset, unit(0xf0)); flash.write(offset, unit(0x3c)); }
        flash.erase(1);
        return [() => flash.write(8, unit(0)), () => flash.write(32, new Uint8Array(4)), () => flash.write(12288, unit(0)), () => flash.erase(3)].map(attempt);`,
    });
    assert.equal(
      refusals.map((text) => /aligned|outside/.exec(text)?.[0]),
      ["aligned", "aligned", "outside", "outside"],
    );
    assert.is(hex(readFileSync(flash)), "30".repeat(16) + "ff".repeat(3 * 4096 - 16));
  });

  test("keeps secrets in buffers that are dead once released", async () => {
    const [length, use] = await runProgram({
      body: `${ATTEMPT}
        const { memory, sha256 } = nativeDriver.primitives, secret = memory.allocate(32), view = secret.subarray(8);
        memory.release(secret);
        memory.release(secret);
        return [view.length, attempt(() => sha256.digest(new Uint8Array(32), view))];`,
    });
    assert.is(length, 0);
    assert.match(use, /detached/);
  });

  test("carries any text", async () => {
    const texts = ["", "a\u0000b", "Café’s 😀", "%41 \\ \n"];
    const encoded = texts.map((text) => [...Buffer.from(text)]);
    const results = await runProgram({
      imports: 'import { decodeText, encodeText } from "./modules/support/bytes.js";',
      input: encoded,
      body: "return input.map((bytes) => { const text = decodeText(new Uint8Array(bytes)); return [text, [...encodeText(text)]]; });",
    });
    assert.equal(
      results,
      texts.map((text, i) => [text, encoded[i]]),
    );
  });

  test("names an uncaught error", async () => {
    assert.match(await failureOf({ body: "throw new RangeError('out of reach');" }), /RangeError: out of reach/);
  });
});
