// The files of this folder run on XS as well as on Node.
export { constant as bytes } from "../../dist/modules/support/bytes.js";

export function hex(bytes) {
  let text = "";
  for (let i = 0; i < bytes.length; i++) text += (256 + bytes[i]).toString(16).slice(1);
  return text;
}

/** Gives exactly these draws, and fails on any other. */
export function scripted(...draws) {
  return (into) => {
    const draw = draws.shift();
    if (!draw || draw.length > into.length) throw new Error("unexpected draw of randomness");
    into.fill(0).set(draw, into.length - draw.length);
  };
}
