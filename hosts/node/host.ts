import { randomFillSync } from "node:crypto";
import type { Host } from "../../modules/device.js";
import { nobleDriver } from "../../modules/noble.js";
import { clock } from "./clock.js";

export const nodeHost: Host = Object.freeze({
  drivers: [nobleDriver],
  clock,
  random: (bytes: Uint8Array) => void randomFillSync(bytes),
});
