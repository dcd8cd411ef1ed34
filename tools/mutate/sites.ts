// Finds the places in modules/ that can be mutated.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { constantOf, isRemoval, type Kind, kindsOf, replacementOf } from "./kinds.js";

export interface Site {
  /** From modules/, without its ending. */
  module: string;
  line: number;
  kind: Kind;
  text: string;
  /** It stays the same while other lines of the file change. */
  name: string;
  /** Set for the checks of which none may survive. */
  vital?: string;
  /** The module's constant that it is part of. */
  constant?: string;
  node: ts.Node;
}

/** Matched against a site's module and text. */
export const VITAL: [string, RegExp][] = [
  ["confirmation", /\bconfirm\(|verify(Mac|Proof)|INVALID_SIGNATURE/],
  ["counting", /^device\/gate\/(attempt|guess-limits) |\b(counting|succeeding|checkUnlocked|isLocked)\(/],
  ["policy", /^keys\/policy |checkUse\(|NOT_PERMITTED|checkUnreserved|isDerivation/],
  ["replay", /replay|duplicate|seen\.admit|isNew\b/i],
];

/** The compiler drops these. */
function isOnlyType(node: ts.Node): boolean {
  const isDeclared = ts.isVariableStatement(node) && node.modifiers?.some((each) => each.getText() === "declare");
  return isDeclared || ts.isTypeNode(node);
}

function placesIn(path: string): [ts.Node, Kind][] {
  const places: [ts.Node, Kind][] = [];
  function visit(node: ts.Node): void {
    if (isOnlyType(node)) return;
    for (const kind of kindsOf(node)) places.push([node, kind]);
    ts.forEachChild(node, visit);
  }
  ts.forEachChild(ts.createSourceFile(path, readFileSync(path, "utf8"), ts.ScriptTarget.ES2022, true), visit);
  return places;
}

function textOf(node: ts.Node, kind: Kind): string {
  const text = node.getText();
  if (kind === "entry") return `${text} leaves ${constantOf(node) ?? node.parent.getText()}`;
  if (kind !== "value" && kind !== "bound") return text;
  const constant = constantOf(node);
  return `${text} becomes ${replacementOf(node, kind)}${constant ? ` in ${constant}` : ""}`;
}

/** Lines and text are the source's, and nodes those of the compiled file. */
export function findSites(root: string): Site[] {
  const files = (readdirSync(join(root, "modules"), { recursive: true }) as string[]).sort();
  return files.flatMap((file) => {
    if (!file.endsWith(".ts") || file.endsWith(".d.ts")) return [];
    const module = file.slice(0, -3);
    const written = placesIn(join(root, "modules", file));
    const compiled = placesIn(join(root, "dist/modules", `${module}.js`));
    if (written.map(([, kind]) => kind).join() !== compiled.map(([, kind]) => kind).join())
      throw new Error(`dist/ is older than modules/${file}: run npm run build`);
    const texts = written.map(([node, kind]) => textOf(node, kind).replace(/\s+/g, " ").replaceAll("#", ""));
    return written.map(([node, kind], i) => {
      const text = texts[i];
      return {
        module,
        line: node.getSourceFile().getLineAndCharacterOfPosition(node.getStart()).line + 1,
        kind,
        text,
        name: `${module} ${texts.slice(0, i).filter((each) => each === text).length} ${text}`,
        vital: isRemoval(kind) ? VITAL.find(([, pattern]) => pattern.test(`${module} ${text}`))?.[0] : undefined,
        constant: constantOf(node),
        node: compiled[i][0],
      };
    });
  });
}
