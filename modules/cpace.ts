export { cpace, type CpaceOptions } from "./pake/cpace.js";
export { cpaceSuite } from "./suites/cpace.js";
