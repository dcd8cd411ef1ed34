// Writes the Moddable manifests. Moddable links every module that a manifest lists, so each lists only what its entries import.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { ROOT } from "../build/cache.js";
import { NATIVE_EXTRAS } from "../build/suites.js";
import { creationFor, type Firmware } from "./esp32-machines.js";
import * as esp32 from "./manifest-esp32.js";
import * as nrf52 from "./manifest-nrf52.js";
import { modulePath, type Part, SDK, STACK } from "./manifest-part.js";

/** What every device needs. The lean manifests build on it, and the others on the main one. */
const CORE: Part = {
  entries: ["modules/device", "modules/native"],
  c: [
    "native/include/*",
    "native/kernels/*",
    ...["", "_bytes", "_default", "_heap"].map((name) => `native/binding/xsp_binding${name}`),
  ],
  include: ["$(MODDABLE)/examples/manifest_typings.json"],
  platforms: {
    esp32: { ...esp32.host, more: { ...esp32.host.more, creation: STACK } },
    nrf52: nrf52.host,
    lin: { more: { creation: STACK } },
    mac: { more: { creation: STACK } },
  },
};
const MAIN: Part = { entries: ["modules/psa"], include: ["./manifests/core.json"], platforms: { nrf52: nrf52.main } };

/** Moddable's ESP32 chips. A build's target sets ESP32_SUBCLASS to one of them, which picks a folder of manifests/chips. */
const CHIPS: Record<string, { name: string; lacks?: "ble" | "wifi" }> = {
  esp32: { name: "ESP32" },
  esp32s2: { name: "ESP32-S2", lacks: "ble" },
  esp32s3: { name: "ESP32-S3" },
  esp32c3: { name: "ESP32-C3" },
  esp32c6: { name: "ESP32-C6" },
  esp32h2: { name: "ESP32-H2", lacks: "wifi" },
};

const including = (part: Part, ...more: string[]): Part => ({ ...part, include: [...more, ...(part.include ?? [])] });
/** The base manifest comes first, since it reads the target's. */
const byChip = (name: string, part: Part = {}): Part =>
  including(part, "$(MODDABLE)/examples/manifest_base.json", `./chips/$(ESP32_SUBCLASS)/${name}.json`);
const refusal = (error: string): Part => ({ more: { error: `xs-pake: ${error}` } });

function blePart(service: string): Part {
  return { entries: ["modules/ble"], platforms: { esp32: byChip("ble", esp32.ble), nrf52: nrf52.ble(service) } };
}

/** What a chip's manifest part may add to its board, and the manifests that are the chip's alone. */
type BoardParts = { board?: Part; boardWifi?: Part; manifests?: Record<string, Part> };

function chipParts(chip: string): [string, Part][] {
  const { name, lacks } = CHIPS[chip];
  const { board, boardWifi } = esp32 as BoardParts;
  const radios = [...(lacks === "ble" ? [] : ["ble"]), ...(lacks === "wifi" ? [] : ["wifi", "udp"])];
  const common = merge(board, lacks === "wifi" ? {} : boardWifi);
  const sized = (firmware: Firmware): Part => ({ more: { creation: creationFor(chip, firmware) } });
  const parts: Record<string, Part> = {
    ble:
      lacks === "ble"
        ? refusal(`the ${name} has no Bluetooth: leave out the ble and espressif manifests`)
        : sized("ble"),
    wifi: lacks === "wifi" ? refusal(`the ${name} has no Wi-Fi: leave out the wifi, udp and espressif manifests`) : {},
    espressif: sized("espressif"),
    board: {
      board: `hosts/esp32/board${lacks ? chip.replace("esp32", "-") : ""}`,
      ...including(merge(common, sized("board")), ...radios.map((each) => `../../${each}.json`)),
    },
  };
  return Object.entries(parts).map(([file, part]) => [`chips/${chip}/${file}`, part]);
}

function merge(first: Part = {}, second: Part = {}): Part {
  const both = (key: "entries" | "c" | "include"): string[] => [...(first[key] ?? []), ...(second[key] ?? [])];
  return { entries: both("entries"), c: both("c"), include: both("include"), more: { ...first.more, ...second.more } };
}

const SIMULATOR: Part = { board: "hosts/mcsim/board", c: ["hosts/mcsim/xsp_mcsim"], include: ["./udp.json"] };
const SERIAL_AGENT: Part = { entries: ["hosts/moddable/serial-agent"], c: ["hosts/moddable/xsp_restart"] };
const PARTS: Record<string, Part> = {
  board: {
    base: "core",
    include: ["./owners.json"],
    platforms: {
      esp32: byChip("board"),
      nrf52: nrf52.board,
      lin: SIMULATOR,
      mac: SIMULATOR,
      "...": refusal("the board manifest is for the ESP32 family, the nRF52840, and the simulator on Linux and macOS"),
    },
  },
  compact: { base: "none", platforms: { nrf52: nrf52.compact(CORE), "...": { include: ["./board.json"] } } },
  ...Object.fromEntries(Object.keys(CHIPS).flatMap(chipParts)),
  ...(esp32 as BoardParts).manifests,
  owners: { base: "core", entries: ["modules/owners"] },
  ble: blePart("xs_pake"),
  "ble-matter": blePart("xs_pake_matter"),
  wifi: { entries: ["modules/wifi"], platforms: { esp32: byChip("wifi", esp32.wifi) } },
  udp: {
    entries: ["hosts/moddable/clock", "hosts/moddable/udp"],
    include: [`${SDK}/io/manifest.json`],
    platforms: { esp32: byChip("wifi"), nrf52: refusal("the nRF52840 has no network: leave out the udp manifest") },
  },
  agent: { entries: ["modules/agent"], platforms: { esp32: SERIAL_AGENT, nrf52: SERIAL_AGENT } },
  commissioner: { entries: ["modules/commissioner", "modules/codes", "modules/commissioning/provision"] },
  ...Object.fromEntries(
    ["spake2p", "cpace", "jpake", "adb", "exchanger", "srp"].map((name) => [name, { entries: [`modules/${name}`] }]),
  ),
  ...Object.fromEntries(
    Object.keys(NATIVE_EXTRAS).map((name) => [
      `native-${name}`,
      {
        entries: [`modules/native/${name}`],
        c: ["native/optional/*", `native/binding/xsp_binding_${name === "srp" ? name : "optional"}`],
      },
    ]),
  ),
};

/** The path of the module that `from` imports by this specifier. */
function resolve(from: string, specifier: string): string {
  return specifier[0] === "." ? posix.join(from, "..", specifier.slice(0, -3)) : modulePath(specifier);
}

function importsOf(entries: string[], found = new Set<string>()): Set<string> {
  for (const entry of entries.filter((each) => !found.has(each) && found.add(each))) {
    const code = readFileSync(`${ROOT}/dist/${entry}.js`, "utf8");
    const specifiers = [...code.matchAll(/^(?:im|ex)port [^;]*?from "((?:\.|xs-pake)[^"]+)"/gm)].map(
      ([, each]) => each,
    );
    const relative = specifiers.find((each) => each[0] === ".");
    if (relative && /^hosts\/\w+\/board(-\w+)?$/.test(entry))
      throw new Error(`${entry} takes the name xs-pake/board, so it cannot import ${relative} by a relative path`);
    importsOf(
      specifiers.map((each) => resolve(entry, each)),
      found,
    );
  }
  return found;
}

/** Each manifest's part by its path, with all that it includes. */
const ALL: Record<string, Part> = { "manifest.json": MAIN, "manifests/core.json": CORE };
for (const [name, part] of Object.entries(PARTS)) {
  const base = part.base === "core" ? "./core.json" : "../manifest.json";
  ALL[`manifests/${name}.json`] = name.startsWith("chips/") || part.base === "none" ? part : including(part, base);
}

/** The entries that a part of the manifest at `path` gets from those of ours that it includes, on one platform or on all. */
function includedEntries(path: string, part: Part, platform = ""): string[] {
  return (part.include ?? []).flatMap((name) => {
    const other = posix.join(path, "..", name);
    if (!ALL[other]) return [];
    return [ALL[other], ALL[other].platforms?.[platform] ?? {}].flatMap((each) => [
      ...(each.entries ?? []),
      ...includedEntries(other, each, platform),
    ]);
  });
}

/** `inherited` are the entries of the part around it. A module that those or an included manifest bring is left out. */
function render(path: string, part: Part, platform?: string, inherited: string[] = []): object {
  const up = "../".repeat(path.split("/").length - 1) || "./";
  const had = importsOf([...inherited, ...includedEntries(path, part, platform)]);
  const entries = [...(part.entries ?? []), ...(part.board ? [part.board] : [])];
  const paths = [...importsOf(entries), ...(part.built ?? [])].filter((each) => !had.has(each)).sort();
  const nameOf = (each: string): string =>
    each === part.board ? "xs-pake/board" : each.replace(/^(dist\/)?\w+/, "xs-pake");
  const modules: Record<string, string[]> = part.c?.length
    ? { "*": part.c.map((each) => (each[0] === "$" ? each : up + each)) }
    : {};
  for (const each of paths)
    (modules[each === part.board ? nameOf(each) : `${posix.dirname(nameOf(each))}/*`] ??= []).push(up + each);
  const platforms = Object.entries(part.platforms ?? {}).map(([name, each]) => [
    name,
    render(path, each, name, [...entries, ...includedEntries(path, part, name)]),
  ]);
  return {
    ...(part.include?.length && { include: part.include }),
    ...(Object.keys(modules).length && { modules }),
    ...(paths.length && { preload: paths.map(nameOf) }),
    ...part.more,
    ...(platforms.length && { platforms: Object.fromEntries(platforms) }),
  };
}

/** The text of each, by its path. */
export function manifests(): [string, string][] {
  return Object.entries(ALL).map(([path, part]) => {
    const manifest = render(path, part, path.includes("/chips/") ? "esp32" : undefined);
    return [path, `${JSON.stringify(manifest, null, 2)}\n`];
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of manifests()) {
    mkdirSync(posix.dirname(`${ROOT}/${path}`), { recursive: true });
    writeFileSync(`${ROOT}/${path}`, text);
  }
}
