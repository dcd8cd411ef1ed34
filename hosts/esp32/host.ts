import type { Host } from "xs-pake/device";
import { nativeDriver } from "xs-pake/native";
import { espEccDriver, espRandom } from "xs-pake/native/esp";
import { psaDriver } from "xs-pake/native/psa";
import { openClock } from "../moddable/clock.js";
import { watchVendor } from "../moddable/failures.js";

export { openFlash } from "./flash.js";

/** `drivers` are those that an optional suite needs. */
export function openHost(...drivers: Host["drivers"]): Host {
  return {
    drivers: [espEccDriver, psaDriver, nativeDriver, ...drivers],
    clock: openClock(),
    random: espRandom,
    watchVendor,
  };
}
