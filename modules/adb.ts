export { AdbPairing } from "./compat/adb.js";
