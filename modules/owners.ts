export { acceptOwners, type OwnerOptions } from "./services/owners/device.js";
