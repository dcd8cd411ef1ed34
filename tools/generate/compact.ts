// Writes dist/compact, which manifests/compact.json lists: the nRF52840's board with all that it imports, as one module.
// Moddable's linker keeps every module, import and name in flash, used or not, and a bundler does not.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type BuildOptions, type Message, type Plugin, transform, type TransformFailure } from "esbuild";
import { ROOT } from "../build/cache.js";
import { withArrowFunctions } from "./arrow-functions.js";
import { inlineConstants } from "./inline-constants.js";
import { modulePath } from "./manifest-part.js";
import { COMPACT_ENTRIES, COMPACT_WHOLE } from "./manifest-nrf52.js";
import { renamePrivateMembers } from "./private-names.js";

const DIST = join(ROOT, "dist");

const forTheChip: Plugin = {
  name: "nrf52",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, ({ path }) =>
      path.startsWith("xs-pake/") ? { path: join(DIST, `${modulePath(path)}.js`) } : { external: true },
    );
    // So that a C function which the board does not use is not linked.
    bundler.onLoad({ filter: /native[/\\]cc310\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replaceAll("= call(", "= /* @__PURE__ */ call("),
    }));
    // A chip always has these helpers in C.
    bundler.onLoad({ filter: /support[/\\]bytes\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(" ?? inJavaScript()", ""),
    }));
  },
};

interface Bundle {
  code: string;
  exports: string[];
  /** The files that went into it, from dist/. */
  inputs: string[];
}

async function bundle(entries: string[], more?: Pick<BuildOptions, "mangleProps" | "mangleCache">): Promise<Bundle> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: entries.map((entry) => `export * from "./${entry}.js";`).join(""), resolveDir: DIST },
    bundle: true,
    format: "esm",
    platform: "neutral",
    ...more,
    absWorkingDir: DIST,
    pure: ["native"],
    write: false,
    metafile: true,
    plugins: [forTheChip],
  });
  const inputs = Object.keys(metafile.inputs).filter((path) => path.endsWith(".js"));
  return { code: outputFiles[0].text, exports: Object.values(metafile.outputs)[0].exports, inputs };
}

async function errorsIn(code: string): Promise<Message[]> {
  try {
    await transform(code, { format: "esm", logLevel: "silent", logOverride: { "assign-to-constant": "error" } });
    return [];
  } catch (failure) {
    return (failure as TransformFailure).errors;
  }
}

/**
 * The bundler declares all at a module's top with `var`, and the linker keeps only constants in flash. So each becomes
 * `const`, except those that the bundler then finds assigned, declared again or without a value.
 */
export async function withConstants(bundled: string): Promise<string> {
  const { code: escaped } = await transform(bundled, { supported: { "template-literal": false } });
  if (escaped.includes("\\nvar "))
    throw new Error('a line of a string starts with "var ", like a declaration: indent it');
  const original = bundled.split("\n");
  const lines = original.map((line) => line.replace(/^var /, "const "));
  for (let errors; (errors = await errorsIn(lines.join("\n"))).length;) {
    const before = lines.join("\n");
    for (const { location, notes, id } of errors)
      for (const place of id === "assign-to-constant" ? [notes[0].location] : [location, notes[0]?.location]) {
        // One declaration of several names may take several lines.
        let at = (place?.line ?? 0) - 1;
        while (at >= 0 && !original[at].startsWith("var ")) at--;
        if (at >= 0) lines[at] = original[at];
      }
    if (lines.join("\n") === before) throw new Error(`the compact module is not valid: ${errors[0].text}`);
  }
  return lines.join("\n");
}

const SOURCES = Object.values(COMPACT_ENTRIES).map(({ code }) => code);

async function wholeModule(minifyWhitespace: boolean): Promise<string> {
  const { inputs } = await bundle(SOURCES);
  const mangleCache = renamePrivateMembers(
    inputs.map((path) => readFileSync(join(ROOT, path.replace(/js$/, "ts")), "utf8")),
  );
  const mangleProps = new RegExp(`^(${Object.keys(mangleCache).join("|")})$`);
  const { code } = await bundle(SOURCES, { mangleProps, mangleCache });
  const lean = withArrowFunctions(inlineConstants(await withConstants(code)));
  // Not the syntax: that turns `const` into `let`, and the linker keeps in flash only what cannot change.
  return (await transform(lean, { format: "esm", minifyIdentifiers: true, minifyWhitespace })).code;
}

/** The module without its white space. What a device's flash holds of it grows with this. */
export function compactCode(): Promise<string> {
  return wholeModule(true);
}

export async function writeCompact(folder = join(DIST, "compact")): Promise<void> {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `${COMPACT_WHOLE}.js`), await wholeModule(false));
  for (const [name, { code, types = code }] of Object.entries(COMPACT_ENTRIES)) {
    const { exports } = await bundle([code]);
    writeFileSync(join(folder, `${name}.js`), `export { ${exports.join(", ")} } from "./${COMPACT_WHOLE}.js";\n`);
    writeFileSync(join(folder, `${name}.d.ts`), `export * from "../${types}.js";\n`);
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await writeCompact();
