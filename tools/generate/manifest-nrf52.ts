// What the manifests add on an nRF52840.
import { type Part, SDK } from "./manifest-part.js";

export const host: Part = {
  entries: ["hosts/nrf52/host", "hosts/moddable/button"],
  c: [
    "native/accelerators/xsp_stage",
    "native/accelerators/xsp_cc310",
    "native/binding/accelerators/xsp_binding_cc310",
  ],
  include: [`${SDK}/io/manifest.json`, `${SDK}/files/flash/manifest.json`],
  more: { creation: { nativeStack: 12288 } },
};

export function ble(service: string): Part {
  return {
    entries: ["hosts/nrf52/ble"],
    c: ["hosts/nrf52/xsp_nrf52_indicate"],
    include: [`${SDK}/network/ble/manifest_server.json`],
    more: { ble: { "*": [`../hosts/nrf52/bleservices/${service}`] } },
  };
}
