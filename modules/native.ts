export { nativeDriver } from "./driver/native/default.js";
