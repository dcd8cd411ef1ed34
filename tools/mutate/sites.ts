// Finds the checks, counts and wipes in modules/, and rewrites a compiled file to take one out or to watch them all.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

export type Kind = "check" | "count" | "wipe";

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
  node: ts.Node;
}

/** A call that checks or wipes is a site only if nothing uses its result. */
const CALLS: [Kind, RegExp][] = [
  ["check", /^(check(?!Of)|confirm|validate|verify|expect|selfTest)/],
  ["count", /^(count(?!er|ing)|succeed|clearAttempts|forgive)/],
  ["wipe", /^(release|wipe|abort|cancel|unload|destroyKey|purgeKey|erase)/],
];
/** Matched against a site's module and text. */
const VITAL: [string, RegExp][] = [
  ["confirmation", /\bconfirm\(|verify(Mac|Proof)|INVALID_SIGNATURE/],
  ["counting", /count(Attempt|Success)\(|\.(count|succeed)\(|isLocked\(/],
  ["policy", /^keys\/policy |checkUse\(|NOT_PERMITTED|checkUnreserved|isDerivation/],
  ["replay", /replay|duplicate|seen\.admit|isNew\b/i],
];
const STEPS = [ts.SyntaxKind.PlusPlusToken, ts.SyntaxKind.MinusMinusToken];
const SUMS = [ts.SyntaxKind.PlusEqualsToken, ts.SyntaxKind.MinusEqualsToken];

function leaves(statement: ts.Statement | undefined): boolean {
  if (statement && ts.isBlock(statement)) return leaves(statement.statements.at(-1));
  return !!statement && [ts.isThrowStatement, ts.isReturnStatement, ts.isContinueStatement].some((is) => is(statement));
}

function isUnused({ parent }: ts.Node): boolean {
  if (ts.isYieldExpression(parent) || ts.isAwaitExpression(parent)) return isUnused(parent);
  return ts.isExpressionStatement(parent) || ts.isArrowFunction(parent) || ts.isReturnStatement(parent);
}

function kindOf(node: ts.Node): Kind | undefined {
  if (ts.isIfStatement(node)) return leaves(node.thenStatement) ? "check" : undefined;
  if (ts.isCallExpression(node)) {
    const callee = ts.isPropertyAccessExpression(node.expression) ? node.expression.name : node.expression;
    const name = callee.getText().replace("#", "");
    const isZeroing = name === "fill" && node.arguments[0].getText() === "0";
    const kind = isZeroing ? "wipe" : CALLS.find(([, pattern]) => pattern.test(name))?.[0];
    return kind === "count" || isUnused(node) ? kind : undefined;
  }
  // A local variable's sum is arithmetic. A count is what an object keeps.
  const isStep = ts.isPostfixUnaryExpression(node) && STEPS.includes(node.operator);
  const isSum = ts.isBinaryExpression(node) && SUMS.includes(node.operatorToken.kind);
  const target = isStep ? node.operand : isSum && node.left;
  return target && ts.isPropertyAccessExpression(target) && isUnused(node) ? "count" : undefined;
}

function nodesIn(path: string): ts.Node[] {
  const nodes: ts.Node[] = [];
  function visit(node: ts.Node): void {
    if (kindOf(node)) nodes.push(node);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(path, readFileSync(path, "utf8"), ts.ScriptTarget.ES2022, true));
  return nodes;
}

/** Lines and text are the source's, and nodes those of the compiled file. */
export function findSites(root: string): Site[] {
  const files = (readdirSync(join(root, "modules"), { recursive: true }) as string[]).sort();
  return files.flatMap((file) => {
    if (!file.endsWith(".ts") || file.endsWith(".d.ts")) return [];
    const module = file.slice(0, -3);
    const written = nodesIn(join(root, "modules", file));
    const compiled = nodesIn(join(root, "dist/modules", `${module}.js`));
    if (written.length !== compiled.length) throw new Error(`dist/ is older than modules/${file}: run npm run build`);
    const texts = written.map((node) => node.getText().replace(/\s+/g, " ").replaceAll("#", ""));
    return written.map((node, i) => {
      const text = texts[i];
      return {
        module,
        line: node.getSourceFile().getLineAndCharacterOfPosition(node.getStart()).line + 1,
        kind: kindOf(node) as Kind,
        text,
        name: `${module} ${texts.slice(0, i).filter((each) => each === text).length} ${text}`,
        vital: VITAL.find(([, pattern]) => pattern.test(`${module} ${text}`))?.[0],
        node: compiled[i],
      };
    });
  });
}

/** The compiled file without the site. A condition and a call's arguments are still worked out. */
export function mutated({ node }: Site): string {
  const { text } = node.getSourceFile();
  const replace = (part: ts.Node, by: string): string => text.slice(0, part.getStart()) + by + text.slice(part.end);
  if (ts.isIfStatement(node)) return replace(node.thenStatement, "{}");
  if (!ts.isCallExpression(node)) return replace(node, "0");
  const isDelegated = ts.isYieldExpression(node.parent) && node.parent.asteriskToken;
  return replace(node.expression, isDelegated ? "(() => [])" : "(() => {})");
}

/** The compiled file of these sites, which calls `reached(name)` wherever taking one out would make a difference. */
export function watched(sites: Site[]): string {
  const insertions: [at: number, text: string][] = [];
  for (const { node, kind, name } of sites) {
    const report = `globalThis.reached?.(${JSON.stringify(name)})`;
    const wrap = (part: ts.Node, before: string, after: string): void => {
      insertions.push([part.getStart(), before]);
      insertions.unshift([part.end, after]);
    };
    if (ts.isIfStatement(node)) wrap(node.thenStatement, `{ ${report}; `, " }");
    else if (kind === "check" && ts.isExpressionStatement(node.parent))
      wrap(node.parent, "try { ", ` } catch (thrown) { ${report}; throw thrown; }`);
    else wrap(node, `(${report}, `, ")");
  }
  const { text } = sites[0].node.getSourceFile();
  let from = 0;
  const pieces = insertions
    .sort(([a], [b]) => a - b)
    .map(([at, insertion]) => text.slice(from, (from = at)) + insertion);
  return pieces.join("") + text.slice(from);
}
