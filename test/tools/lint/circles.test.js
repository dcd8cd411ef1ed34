// No file of modules/, hosts/ or tools/ imports itself through others, not even for a type.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";
import * as assert from "uvu/assert";
import { modulePath } from "../../../dist/tools/generate/manifest-part.js";
import { ROOT } from "../../support/cli.js";
import { describe } from "../../support/harness.js";

const withoutEnding = (path) => path.replace(/\.[jt]s$/, "");

function importsIn(file, text) {
  return ts.preProcessFile(text).importedFiles.flatMap(({ fileName }) => {
    if (fileName.startsWith(".")) return withoutEnding(posix.join(file, "..", fileName));
    if (fileName === "xs-pake") return "modules/index";
    if (fileName === "xs-pake/board") return "hosts/moddable/board";
    return fileName.startsWith("xs-pake/") ? modulePath(fileName) : [];
  });
}

/** `sources` has each file's text by its path. It names at least one circle of every group of files that has any. */
function circlesIn(sources) {
  const imports = new Map(Object.entries(sources).map(([file, text]) => [withoutEnding(file), importsIn(file, text)]));
  const done = new Set();
  const circles = new Set();
  function follow(file, path) {
    if (path.includes(file)) circles.add([...path.slice(path.indexOf(file)), file].join(" > "));
    else if (!done.has(file)) {
      for (const next of imports.get(file) ?? []) follow(next, [...path, file]);
      done.add(file);
    }
  }
  for (const file of imports.keys()) follow(file, []);
  return [...circles];
}

describe("a circle of imports", (test) => {
  test("is found through a type, a re-export, import() and a public name", () => {
    const sources = {
      "modules/a.ts": 'import type { B } from "./in/b.js";',
      "modules/in/b.ts": 'export * from "../../tools/c.js";',
      "tools/c.ts": 'const load = () => import("../hosts/esp32/d.js");',
      "hosts/esp32/d.ts": 'import { a } from "xs-pake/a";',
    };
    assert.equal(circlesIn(sources), ["modules/a > modules/in/b > tools/c > hosts/esp32/d > modules/a"]);
    assert.equal(circlesIn({ ...sources, "tools/c.ts": "" }), []);
  });

  test("is nowhere in modules/, hosts/ or tools/", () => {
    const files = ["modules", "hosts", "tools"]
      .flatMap((top) => readdirSync(ROOT + top, { recursive: true }).map((name) => `${top}/${name}`))
      .filter((name) => /\.[jt]s$/.test(name));
    assert.ok(files.length > 300);
    assert.equal(circlesIn(Object.fromEntries(files.map((file) => [file, readFileSync(ROOT + file, "utf8")]))), []);
  });
});
