export { acceptOwners, type OwnerOptions } from "./commissioning/owners/service.js";
