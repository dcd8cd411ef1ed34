// Runs a function of test/portable on XS or on Node, with JSON in and out.
import { nodeHost } from "../../dist/hosts/node/index.js";
import { nobleDriver } from "../../dist/modules/noble.js";
import { startDesktop } from "../../dist/tools/simulator/desktop.js";
import { programFor } from "../../dist/tools/simulator/xs.js";
import { needs } from "./harness.js";

const PIECE = 4000;

/** Runs a whole program. `body` is the inside of an async function that has `input`, `board` and `drivers`. */
export async function runProgram({ driver = "native", imports = "", body, input = null, ...options }) {
  const main = programFor(
    driver,
    imports,
    `
      let text = "";
      for (let piece; (piece = board.call(1, "")).length; ) text += String.fromArrayBuffer(piece.buffer);
      const input = JSON.parse(text);
      const result = JSON.stringify(await (async () => { ${body} })()) ?? "null";
      for (let at = 0; at < result.length; at += ${PIECE}) board.call(2, result.slice(at, at + ${PIECE}));
      board.call(3, "");`,
  );
  let request = JSON.stringify(input).replace(
    /[\u0080-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  let reply = "";
  const board = await (options.start ?? startDesktop)(main, options, (kind, data) => {
    if (kind === 2) reply += data;
    if (kind === 3) board.kill();
    if (kind !== 1) return "";
    const piece = request.slice(0, PIECE);
    request = request.slice(PIECE);
    return piece;
  });
  await board.ended;
  return JSON.parse(reply);
}

/** Calls `name(driver, input, board)` from test/portable/`file` on XS. */
export function onXs(driver, file, name, input, options) {
  return runProgram({
    driver,
    imports: `import { ${name} } from "../test/portable/${file}";`,
    body: `return ${name}({ name: "${driver}", primitives: Object.assign({}, ...drivers.map((each) => each.primitives)) }, input, board);`,
    input,
    ...options,
  });
}

async function onNode(file, name, input) {
  return JSON.parse(JSON.stringify(await (await import(`../portable/${file}`))[name](nobleDriver, input, nodeHost)));
}

/** Every engine and driver. */
export const places = [
  { name: "Node, noble", needs: () => undefined, run: onNode },
  { name: "XS, C", needs: needs.compiler, run: (...args) => onXs("native", ...args) },
  { name: "XS, noble", needs: needs.compiler, run: (...args) => onXs("noble", ...args), slow: true },
];
