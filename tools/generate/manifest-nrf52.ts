// What the manifests add on an nRF52840.
import { type Part, SDK, STACK } from "./manifest-part.js";

const GATT = ["hosts/nrf52/xsp_nrf52_gatt", "hosts/nrf52/xsp_nrf52_stack"];
/** The linker takes a file among its libraries that is no library for a script. */
const LINK_CHECKS = { LIB_FILES: "./../hosts/nrf52/keys.ld" };
const STACKS = { ...STACK, nativeStack: 12288 };

export const host: Part = {
  entries: ["hosts/nrf52/host"],
  c: [
    "native/accelerators/xsp_stage",
    "native/accelerators/xsp_cc310",
    "native/binding/accelerators/xsp_binding_cc310",
    "hosts/nrf52/xsp_nrf52_flash",
    "hosts/nrf52/xsp_nrf52_random",
  ],
  more: { creation: STACKS, defines: { xs_pake: { modules: 1 } } },
};

/** Apps that include the main manifest may rely on these of Moddable's modules, though we need only one of them. */
export const main: Part = {
  entries: ["hosts/moddable/button"],
  include: [`${SDK}/io/manifest.json`, `${SDK}/files/flash/manifest.json`],
};

export const board: Part = {
  board: "hosts/nrf52/board",
  c: GATT,
  include: [`${SDK}/io/digital/manifest.json`],
  more: { build: { IO: `${SDK}/io`, ...LINK_CHECKS }, defines: { xs_pake: { board: 1 } } },
};

/** The imports that the compact manifest offers, and the module that holds them all. compact.ts writes them. */
export const COMPACT_ENTRIES: Record<string, { code: string; types?: string }> = {
  board: { code: "hosts/nrf52/board", types: "hosts/moddable/board" },
  device: { code: "modules/device" },
  owners: { code: "modules/owners" },
};
export const COMPACT_WHOLE = "compact";

/** The board's C and Moddable's modules, with those in place of ours. A build with both stops, at the latest in xsp_nrf52_flash.c. */
export function compact(core: Part): Part {
  const all = (key: "c" | "include"): string[] => [core, host, board].flatMap((part) => part[key] ?? []);
  return {
    built: [...Object.keys(COMPACT_ENTRIES), COMPACT_WHOLE].map((name) => `dist/compact/${name}`),
    c: all("c"),
    include: all("include"),
    more: { ...board.more, creation: STACKS, defines: { xs_pake: { board: 1, compact: 1 } } },
  };
}

/**
 * The adapter needs neither `bleserver` nor the service's description. The first is here for apps that use it after
 * commissioning, and the second makes room for our UUIDs when Moddable's Bluetooth client starts the SoftDevice.
 * Their variables leave a debug build too little main stack, so FreeRTOS's heap is 4 KB less than Moddable's 0x35000.
 */
export function ble(service: string): Part {
  return {
    entries: ["hosts/nrf52/ble"],
    c: GATT,
    include: [`${SDK}/network/ble/manifest_server.json`],
    more: {
      ble: { "*": [`../hosts/nrf52/bleservices/${service}`] },
      build: { ...LINK_CHECKS, NRF52_HEAP_SIZE: "0x34000" },
    },
  };
}
