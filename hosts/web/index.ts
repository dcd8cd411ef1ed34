export type { FindDevice, FoundDevice } from "./bluetooth.js";
export { scanCode } from "./camera.js";
export { SetupFlow, type SetupFlowOptions } from "./flow.js";
export type { ListedNetwork, Problem, SavedDevice, SetupState } from "./state.js";
