export { inputThreadRound, outputThreadRound, type ThreadRound } from "./pake/jpake-thread.js";
export { jpake } from "./pake/jpake.js";
export { jpakeSuite } from "./session/suites/jpake.js";
