import * as helpers from "../../dist/modules/support/bytes.js";
import { bytes, hex } from "./hex.js";

/** A view that starts and ends inside its buffer, whose other bytes would make UTF-8 of a sequence that is cut short. */
function viewOf(text) {
  return bytes(`80${text}8080`).subarray(1, -2);
}

const CALLS = {
  concat: (...parts) => hex(helpers.concat(...parts.map(viewOf))),
  pack(...parts) {
    const toPart = (part) => (Array.isArray(part) ? part.map(toPart) : typeof part === "string" ? viewOf(part) : part);
    return hex(helpers.pack(...parts.map(toPart)));
  },
  withLengths(size, ...texts) {
    const [items, target] = [texts.map(viewOf), new Uint8Array(size).fill(0xee)];
    return [helpers.packWithLengths(items), helpers.packWithLengths(items, target), hex(target)];
  },
  copy(target, at, source, from, to) {
    const view = viewOf(target);
    helpers.copyBytes(view, at, source === null ? view : viewOf(source), from, to);
    return hex(new Uint8Array(view.buffer));
  },
  readUint: (text, at, size) => helpers.readUint(viewOf(text), at, size),
  readInt32: (text, at) => helpers.readInt32(viewOf(text), at),
  write(text, at, size, value) {
    const view = viewOf(text);
    helpers.writeUint(view, at, size, value);
    return hex(new Uint8Array(view.buffer));
  },
  decode: (text) => Array.from(helpers.decodeText(viewOf(text)), (character) => character.codePointAt(0)),
  // One unit at a time, so that XS holds the halves of a pair apart.
  encodeUnits: (units) => hex(helpers.encodeText(units.map((unit) => String.fromCharCode(unit)).join(""))),
  recode: (text) => hex(helpers.encodeText(helpers.decodeText(viewOf(text)))),
};

/** Each call is a name and its arguments, with bytes in hex. Gives each result, or "!" and the error's code or name. */
export function callHelpers(_, calls) {
  return calls.map(([name, ...args]) => {
    try {
      return CALLS[name](...args);
    } catch (error) {
      return `!${error.code ?? error.name}`;
    }
  });
}
