export { spake2p, type Spake2pOptions } from "./pake/spake2p-rfc.js";
export { spake2plusSuite } from "./session/suites/spake2plus.js";
