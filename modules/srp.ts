export { srp6a, srpVerifier } from "./pake/srp.js";
