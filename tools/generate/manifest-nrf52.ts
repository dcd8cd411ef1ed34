// What the manifests add on an nRF52840.
import { type Part, SDK } from "./manifest-part.js";

const GATT = "hosts/nrf52/xsp_nrf52_gatt";

export const host: Part = {
  entries: ["hosts/nrf52/host"],
  c: [
    "native/accelerators/xsp_stage",
    "native/accelerators/xsp_cc310",
    "native/binding/accelerators/xsp_binding_cc310",
    "hosts/nrf52/xsp_nrf52_flash",
  ],
  more: { creation: { nativeStack: 12288 } },
};

/** Apps that include the main manifest may rely on these of Moddable's modules, though we need only one of them. */
export const main: Part = {
  entries: ["hosts/moddable/button"],
  include: [`${SDK}/io/manifest.json`, `${SDK}/files/flash/manifest.json`],
};

/** The linker takes a file among its libraries that is no library for a script. */
export const board: Part = {
  board: "hosts/nrf52/board",
  c: [GATT],
  include: [`${SDK}/io/digital/manifest.json`],
  more: { build: { IO: `${SDK}/io`, LIB_FILES: "./../hosts/nrf52/keys.ld" } },
};

/**
 * The adapter needs neither `bleserver` nor the service's description. The first is here for apps that use it after
 * commissioning, and the second makes room for our UUIDs when Moddable's Bluetooth client starts the SoftDevice.
 */
export function ble(service: string): Part {
  return {
    entries: ["hosts/nrf52/ble"],
    c: [GATT],
    include: [`${SDK}/network/ble/manifest_server.json`],
    more: { ble: { "*": [`../hosts/nrf52/bleservices/${service}`] } },
  };
}
