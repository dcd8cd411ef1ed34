// Rewrites a compiled file, to mutate one site or to watch them all.
import ts from "typescript";
import { isComparison, isCondition, replacementOf } from "./kinds.js";
import type { Site } from "./sites.js";

/** The compiled file with the site changed. What is taken out still has its condition or arguments worked out. */
export function mutated({ node, kind }: Site): string {
  const { text } = node.getSourceFile();
  const replace = (part: ts.Node, by: string): string => text.slice(0, part.getStart()) + by + text.slice(part.end);
  if (kind === "entry") return replace(node, "...[]");
  if (kind === "value" || kind === "bound") return replace(node, replacementOf(node, kind));
  if (ts.isIfStatement(node)) return replace(node.thenStatement, "{}");
  if (!ts.isCallExpression(node)) return replace(node, "0");
  const isDelegated = ts.isYieldExpression(node.parent) && node.parent.asteriskToken;
  // A count's call gives steps for the flash log. With none at all, every test would catch the mutant by its crash.
  return replace(node.expression, isDelegated || kind === "count" ? "(function* () {})" : "(() => {})");
}

/** The places inside functions where one of these constants is read. */
function readsIn(file: ts.SourceFile, constants: Set<string>): ts.Identifier[] {
  const reads: ts.Identifier[] = [];
  function visit(node: ts.Node): void {
    if (ts.isIdentifier(node) && constants.has(node.text)) {
      const { name, propertyName } = node.parent as ts.BindingElement;
      if (name !== node && propertyName !== node && ts.findAncestor(node, ts.isFunctionLike)) reads.push(node);
    }
    ts.forEachChild(node, visit);
  }
  visit(file);
  return reads;
}

/**
 * The compiled file of these sites, which calls `reached` with a site's name wherever its mutant could make a
 * difference. A constant is worked out before any test runs, so its name is reported wherever it is read.
 */
function watched(sites: Site[], constants: Set<string>): string {
  const edits: [at: number, text: string, end?: number][] = [];
  const reportOf = (name: string): string => `globalThis.reached?.(${JSON.stringify(name)})`;
  function wrap(part: ts.Node, before: string, after: string): void {
    edits.push([part.getStart(), before]);
    edits.unshift([part.end, after]);
  }
  for (const { node, kind, name, constant } of sites) {
    if (constant) continue;
    const report = reportOf(name);
    if (ts.isIfStatement(node)) wrap(node.thenStatement, `{ ${report}; `, " }");
    else if (kind === "check" && ts.isExpressionStatement(node.parent))
      wrap(node.parent, "try { ", ` } catch (thrown) { ${report}; throw thrown; }`);
    else if (kind === "value" && isCondition(node)) wrap(node, "(", `) || (${report}, false)`);
    else if (kind === "bound" && isComparison(node)) {
      const sign = node.operatorToken;
      wrap(node, `((a, b) => (a == b && ${report}, a ${sign.getText()} b))(`, ")");
      edits.push([sign.getStart(), ",", sign.end]);
    } else wrap(ts.isSpreadElement(node) ? node.expression : node, `(${report}, `, ")");
  }
  const file = sites[0].node.getSourceFile();
  for (const read of readsIn(file, constants)) wrap(read, `(${reportOf(read.text)}, `, ")");
  let result = "";
  let from = 0;
  for (const [at, text, end = at] of edits.sort(([a], [b]) => a - b)) {
    result += file.text.slice(from, at) + text;
    from = end;
  }
  return result + file.text.slice(from);
}

/** By module. */
export function allWatched(sites: Site[]): Map<string, string> {
  // Only capitals, as a function's own variable could have any other name.
  const constants = new Set(sites.map(({ constant = "" }) => constant).filter((name) => /^[A-Z]\w+$/.test(name)));
  const modules = new Set(sites.map(({ module }) => module));
  const sitesIn = (name: string): Site[] => sites.filter(({ module }) => module === name);
  return new Map([...modules].map((name) => [name, watched(sitesIn(name), constants)]));
}
