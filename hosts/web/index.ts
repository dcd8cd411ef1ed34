export type { FindDevice, FoundDevice, Wanted } from "./bluetooth.js";
export { scanCode } from "./camera.js";
export { type PageOptions, SetupFlow, type SetupFlowOptions } from "./flow.js";
export type { KeyStorage } from "./key-storage.js";
export type { ListedNetwork, Problem, SavedDevice, SetupState } from "./state.js";
