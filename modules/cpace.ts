export { cpace, type CpaceOptions } from "./pake/cpace.js";
export { cpaceSuite } from "./session/suites/cpace.js";
