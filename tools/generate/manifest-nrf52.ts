// What the manifests add on an nRF52840.
import { type Part, SDK } from "./manifest-part.js";

export const host: Part = {
  entries: ["hosts/nrf52/host", "hosts/moddable/button"],
  c: [
    "native/accelerators/xsp_stage",
    "native/accelerators/xsp_cc310",
    "native/binding/accelerators/xsp_binding_cc310",
    "hosts/nrf52/xsp_nrf52_flash",
  ],
  include: [`${SDK}/io/manifest.json`, `${SDK}/files/flash/manifest.json`],
  more: { creation: { nativeStack: 12288 } },
};

/**
 * The adapter needs neither `bleserver` nor the service's description. The first is here for apps that use it after
 * commissioning, and the second makes room for our UUIDs when Moddable's Bluetooth client starts the SoftDevice.
 */
export function ble(service: string): Part {
  return {
    entries: ["hosts/nrf52/ble"],
    c: ["hosts/nrf52/xsp_nrf52_gatt"],
    include: [`${SDK}/network/ble/manifest_server.json`],
    more: { ble: { "*": [`../hosts/nrf52/bleservices/${service}`] } },
  };
}
