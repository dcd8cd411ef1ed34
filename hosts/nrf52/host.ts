import type { Host } from "xs-pake/device";
import { nativeDriver } from "xs-pake/native";
import { cc310Driver } from "xs-pake/native/cc310";
import { openClock } from "../moddable/clock.js";
import { watchVendor } from "../moddable/failures.js";
import { random } from "./random.js";

export { openFlash } from "./flash.js";

/** `drivers` are those that an optional suite needs. */
export function openHost(...drivers: Host["drivers"]): Host {
  return { drivers: [cc310Driver, nativeDriver, ...drivers], clock: openClock(), random, watchVendor };
}
