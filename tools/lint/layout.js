// An ESLint rule that holds the layout of modules/: which folder may import which.
import { posix, relative } from "node:path";
import { fileURLToPath } from "node:url";

const MODULES = fileURLToPath(new URL("../../modules", import.meta.url));

const KEYS = ["keys", "driver"];
const SESSION = ["session", "wire", "pake", ...KEYS];

/**
 * What each part may import, beside itself and support/. A part is a folder, or one end of the services, or one of the
 * public entries at the top of modules/, which may import anything.
 */
const MAY_IMPORT = {
  support: [],
  driver: [],
  native: ["driver"],
  conformance: ["driver", "noble.js"],
  keys: ["driver"],
  pake: KEYS,
  wire: KEYS,
  codes: ["wire", "driver"],
  session: SESSION,
  compat: SESSION,
  device: SESSION,
  commissioner: ["codes", ...SESSION],
  "services/*/messages": SESSION,
  "services/*/device": ["services/*/messages", "device", ...SESSION],
  "services/*/client": ["services/*/messages", "commissioner", "codes", ...SESSION],
  espressif: ["services/*/messages", "services/*/device", "device", ...SESSION],
  provisioning: ["device", "codes", ...SESSION],
  hil: ["conformance", "device", ...SESSION],
  // It keeps a released import path.
  commissioning: ["provisioning"],
};

/** On a device, a guess is tested only by the operation in this file, which counts it first. */
const COUNTS_GUESSES = "device/gate/attempt.ts";
const OPERATION = "pake/operation.js";

/** A service's file that is named for neither end is for both, as its messages are. */
function partOf(path) {
  const [folder, , file] = path.split("/");
  return folder === "services" ? `services/*/${/^(device|client)/.exec(file)?.[0] ?? "messages"}` : folder;
}

function isTypeOnly(node) {
  const isType = (each) => each.importKind === "type" || each.exportKind === "type";
  return node.type === "TSImportType" || isType(node) || (node.specifiers?.length > 0 && node.specifiers.every(isType));
}

function faultOf(file, target, node) {
  const [from, to] = [partOf(file), partOf(target)];
  if (!MAY_IMPORT[from]) return `Say in tools/lint/layout.js what ${from} may import.`;
  const allowed = new Set([from, ...MAY_IMPORT[from], "support"]);
  if (!allowed.has(to)) return `${from} may not import ${to}, only ${[...allowed].join(", ")}.`;
  if (
    target === OPERATION &&
    /^(device|services|espressif|session)\//.test(file) &&
    file !== COUNTS_GUESSES &&
    !isTypeOnly(node)
  )
    return `A PakeOperation would test a guess uncounted: take CountedOperation from ${COUNTS_GUESSES}.`;
}

export default {
  create(context) {
    const file = relative(MODULES, context.filename).replaceAll("\\", "/");
    function check(node) {
      const specifier = node.source?.value;
      if (!file.includes("/") || !specifier?.startsWith(".")) return;
      const target = posix.relative("/modules", posix.join("/modules", file, "..", specifier));
      const message = faultOf(file, target, node);
      if (message) context.report({ node, message });
    }
    return { "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType": check };
  },
};
