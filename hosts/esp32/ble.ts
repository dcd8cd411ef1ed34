import type { Clock, Link } from "xs-pake/device";
import { Gatt } from "./gatt.js";

/** `asMatter` advertises Matter's service in place of ours. It works once after a reset. */
export function openBle(clock: Clock, asMatter = false): Link {
  const gatt = new Gatt(clock, asMatter);
  gatt.start();
  return gatt.peripheral;
}
