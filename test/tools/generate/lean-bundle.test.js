// The rewrites that make the compact module smaller must not change what it does.
import * as assert from "uvu/assert";
import { withArrowFunctions } from "../../../dist/tools/generate/arrow-functions.js";
import { inlineConstants } from "../../../dist/tools/generate/inline-constants.js";
import { describe } from "../../support/harness.js";

const exportsOf = async (code) => ({ ...(await import(`data:text/javascript,${encodeURIComponent(code)}`)) });

/** Gives the names that the rewritten module still declares in that way. */
async function declaredAfter(rewrite, code, declaration) {
  const rewritten = rewrite(code);
  assert.equal(await exportsOf(rewritten), await exportsOf(code));
  return [...rewritten.matchAll(declaration)].map(([, name]) => name);
}

describe("inlining a bundle's constants", (test) => {
  const keptOf = (code) => declaredAfter(inlineConstants, code, /^const (\w+)/gm);

  test("numbers, sums and short strings go, whatever surrounds their use", async () => {
    const code = `
const SIZE = 4;
const BELOW = (1 - SIZE) * 2;
const NAME = "n";
const result = [BELOW ** 2, 1 -BELOW, SIZE.toFixed(1), { SIZE }, { SIZE: NAME }.SIZE, \`\${NAME}\`, { [NAME]: 1 }];
export { result };`;
    assert.equal(await keptOf(code), ["result"]);
  });

  test("a nearer variable of the same name is left alone", async () => {
    const code = `
const size = 4;
function inner(size) { return [size, { size }]; }
const result = [inner(5), size, (({ size }) => size)({ size: 6 }), (({ size: other = size }) => other)({})];
export { result };`;
    assert.equal(await keptOf(code), ["result"]);
  });

  test("a frozen object goes only if nothing but its members is used", async () => {
    const code = `
const Opened = Object.freeze({ A: 1, B: 1 << 3 });
const Indexed = Object.freeze({ A: 2 });
const Mixed = Object.freeze({ A: 3, list: [] });
const Spread = Object.freeze({ A: 4, ...Indexed });
const Loose = { A: 5 };
Loose.A++;
const result = [Opened.B, Object.values(Opened), Indexed["A"], Mixed.A, Object.values(Mixed), Spread.A, Loose.A];
export { result };`;
    assert.equal(await keptOf(code), ["Indexed", "Mixed", "Spread", "Loose", "result"]);
  });

  test("what is exported, changes, has no literal or is long stays", async () => {
    const code = `
const SHOWN = 1;
var count = 2;
count++;
const ENDLESS = 1 / 0;
const LONG = "${"x".repeat(100)}";
const result = [SHOWN, count, ENDLESS, LONG, LONG];
export { result, SHOWN as shown };`;
    assert.equal(await keptOf(code), ["SHOWN", "ENDLESS", "LONG", "result"]);
  });
});

describe("making arrows of a bundle's functions", (test) => {
  test("they can be called before their place, and those that need their call stay", async () => {
    const code = `
const result = [plain(1), self.call(2), counted(3, 4), [...steps()], await later()];
function plain(a, { b = 2 } = {}, ...rest) { return [a, b, rest]; }
function self() { return (() => this)(); }
function counted() { return arguments.length; }
function* steps() { yield 5; }
async function later() { return 6; }
export { result };`;
    const kept = await declaredAfter(withArrowFunctions, code, /function\*? (\w+)/g);
    assert.equal(kept, ["self", "counted", "steps", "later"]);
  });
});
