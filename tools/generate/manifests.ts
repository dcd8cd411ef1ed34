// Writes the Moddable manifests. Moddable links every module that a manifest lists, so each lists only what its entries import.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { ROOT } from "../build/cache.js";
import { NATIVE_EXTRAS } from "../suites.js";
import * as esp32 from "./manifest-esp32.js";
import * as nrf52 from "./manifest-nrf52.js";
import { type Part, SDK } from "./manifest-part.js";

const ROOT_PART: Part = {
  entries: ["modules/device", "modules/psa", "modules/native"],
  c: ["native/include/*", "native/kernels/*", "native/binding/xsp_binding", "native/binding/xsp_binding_default"],
  include: ["$(MODDABLE)/examples/manifest_typings.json"],
  platforms: { esp32: esp32.host, nrf52: nrf52.host },
};

function blePart(service: string): Part {
  return { entries: ["modules/ble"], platforms: { esp32: esp32.ble, nrf52: nrf52.ble(service) } };
}

const onBoards = (part: Part): Part["platforms"] => ({ esp32: part, nrf52: part });
const PARTS: Record<string, Part> = {
  ble: blePart("xs_pake"),
  "ble-matter": blePart("xs_pake_matter"),
  wifi: {
    entries: ["modules/wifi"],
    platforms: { esp32: esp32.wifi },
  },
  udp: { entries: ["hosts/moddable/clock", "hosts/moddable/udp"], include: [`${SDK}/io/manifest.json`] },
  agent: { entries: ["modules/agent"], platforms: onBoards({ entries: ["hosts/moddable/serial-agent"] }) },
  commissioner: { entries: ["modules/commissioner", "modules/codes", "modules/commissioning/provision"] },
  ...Object.fromEntries(
    ["spake2p", "cpace", "jpake", "adb", "exchanger"].map((name) => [name, { entries: [`modules/${name}`] }]),
  ),
  ...Object.fromEntries(
    Object.keys(NATIVE_EXTRAS).map((name) => [
      `native-${name}`,
      { entries: [`modules/native/${name}`], c: ["native/optional/*", "native/binding/xsp_binding_optional"] },
    ]),
  ),
};

function importsOf(entries: string[], found = new Set<string>()): Set<string> {
  for (const entry of entries.filter((each) => !found.has(each) && found.add(each))) {
    const specifiers = [
      ...readFileSync(`${ROOT}/dist/${entry}.js`, "utf8").matchAll(
        /^(?:im|ex)port [^;]*?from "((?:\.|xs-pake)[^"]+)"/gm,
      ),
    ];
    importsOf(
      specifiers.map(([, path]) =>
        path[0] === "." ? posix.join(entry, "..", path.slice(0, -3)) : path.replace("xs-pake", "modules"),
      ),
      found,
    );
  }
  return found;
}

function render(part: Part, up: string, had: Set<string>, include: string[] = []): object {
  const paths = [...importsOf(part.entries ?? [], new Set(had))].filter((path) => !had.has(path)).sort();
  const nameOf = (path: string): string => path.replace(/^\w+/, "xs-pake");
  const modules: Record<string, string[]> = part.c
    ? { "*": part.c.map((path) => (path[0] === "$" ? path : up + path)) }
    : {};
  for (const path of paths) (modules[`${posix.dirname(nameOf(path))}/*`] ??= []).push(up + path);
  const platforms = Object.entries(part.platforms ?? {}).map(([name, each]) => [
    name,
    render(each, up, new Set([...had, ...paths])),
  ]);
  include = [...include, ...(part.include ?? [])];
  return {
    ...(include.length && { include }),
    modules,
    preload: paths.map(nameOf),
    ...part.more,
    ...(platforms.length && { platforms: Object.fromEntries(platforms) }),
  };
}

/** The text of each, by its path. */
export function manifests(): [string, string][] {
  const core = importsOf(ROOT_PART.entries ?? []);
  const all: [string, object][] = Object.entries(PARTS).map(([name, part]) => [
    `manifests/${name}.json`,
    render(part, "../", core, ["../manifest.json"]),
  ]);
  all.push(["manifest.json", render(ROOT_PART, "./", new Set())]);
  return all.map(([path, manifest]) => [path, `${JSON.stringify(manifest, null, 2)}\n`]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  mkdirSync(`${ROOT}/manifests`, { recursive: true });
  for (const [path, text] of manifests()) writeFileSync(`${ROOT}/${path}`, text);
}
