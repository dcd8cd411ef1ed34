// The chip's RNG peripheral, through xsp_nrf52_random.c.
import { PakeError } from "xs-pake/device";
import { reportFailure } from "../moddable/failures.js";

declare const native: <T>(name: string) => T;

const fill = native<(bytes: Uint8Array) => number>("xsp_xs_nrf52_random");

export function random(bytes: Uint8Array): void {
  const status = fill(bytes);
  if (!status) return;
  const call = status < 0 ? "NRF_RNG" : "sd_rand_application_vector_get";
  reportFailure(call, status);
  throw new PakeError("HARDWARE_FAILURE", `${call} failed with its code ${status}`);
}
