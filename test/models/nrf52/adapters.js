// For `importOn`: the adapters in one bundle, so that they share the one listener to their failures.
export { watchVendor } from "../../../dist/hosts/moddable/failures.js";
export { openBle } from "../../../dist/hosts/nrf52/ble.js";
export { openFlash } from "../../../dist/hosts/nrf52/flash.js";
export { random } from "../../../dist/hosts/nrf52/random.js";
