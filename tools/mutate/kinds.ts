// What can be mutated in a file, and what it becomes. A source file and its compiled form give the same answers.
import ts from "typescript";

export const KINDS = ["check", "count", "wipe", "value", "bound", "entry"] as const;
export type Kind = (typeof KINDS)[number];

/** A call that checks or wipes is a site only if nothing uses its result. */
const CALLS: [Kind, RegExp][] = [
  ["check", /^(check(?!Of)|confirm|validate|verify|expect|selfTest)/],
  ["count", /^(counting|succeeding|clearingAttempts|addFailure|clearRateLimits)/],
  ["wipe", /^(release|wipe|abort|cancel|unload|destroyKey|purgeKey|erase)/],
];
/** Each comparison, and the one that differs from it only where its sides are equal. */
const COMPARISONS: Record<string, string> = { "<": "<=", "<=": "<", ">": ">=", ">=": ">" };
/** The calls that take a range, and the place of its least value among their arguments. The greatest follows. */
const RANGES = new Map([
  ["checkRange", 2],
  ["checkBytes", 2],
  ["number", 1],
  ["bytes", 1],
]);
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

function removalOf(node: ts.Node): Kind | undefined {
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

export function isRemoval(kind: Kind): boolean {
  return kind === "check" || kind === "count" || kind === "wipe";
}

function ancestorsOf({ parent }: ts.Node): ts.Node[] {
  return parent ? [parent, ...ancestorsOf(parent)] : [];
}

/** The name of the module's constant that the node is part of, if the node is worked out while the module loads. */
export function constantOf(node: ts.Node): string | undefined {
  const ancestors = ancestorsOf(node);
  if (ancestors.some(ts.isFunctionLike)) return undefined;
  return ancestors.find(ts.isVariableDeclaration)?.name.getText();
}

/** For an argument that is an end of a range, the step that widens the range. */
function wideningOf(node: ts.Node): string | undefined {
  const { parent } = node;
  if (!ts.isCallExpression(parent)) return undefined;
  const callee = ts.isPropertyAccessExpression(parent.expression) ? parent.expression.name : parent.expression;
  const least = RANGES.get(callee.getText());
  if (least === undefined) return undefined;
  if (node === parent.arguments[least]) return node.getText() === "0" ? undefined : "- 1";
  return node === parent.arguments[least + 1] ? "+ 1" : undefined;
}

/** A loop's own condition is arithmetic. */
export function isComparison(node: ts.Node): node is ts.BinaryExpression {
  return ts.isBinaryExpression(node) && node.operatorToken.getText() in COMPARISONS && !ts.isForStatement(node.parent);
}

/** Of an `if` that is no check. */
export function isCondition(node: ts.Node): boolean {
  const { parent } = node;
  return ts.isIfStatement(parent) && parent.expression === node && !leaves(parent.thenStatement);
}

function isValue(node: ts.Node): boolean {
  if (node.kind === ts.SyntaxKind.TrueKeyword || node.kind === ts.SyntaxKind.FalseKeyword) return true;
  return (
    isCondition(node) || (ts.isNumericLiteral(node) && ts.isVariableDeclaration(node.parent) && !!constantOf(node))
  );
}

function isEntry(node: ts.Node): boolean {
  const list = node.parent;
  if (!ts.isArrayLiteralExpression(list) || ts.isOmittedExpression(node)) return false;
  // What is assigned to only looks like a list.
  return !(ts.isBinaryExpression(list.parent) && list.parent.left === list);
}

export function kindsOf(node: ts.Node): Kind[] {
  const kinds = [
    removalOf(node),
    isValue(node) && "value",
    (isComparison(node) || wideningOf(node)) && "bound",
    isEntry(node) && "entry",
  ];
  return kinds.filter(Boolean) as Kind[];
}

/** What a value or a bound becomes. */
export function replacementOf(node: ts.Node, kind: "value" | "bound"): string {
  const text = node.getText();
  if (kind === "value") return ts.isNumericLiteral(node) ? `${text} + 1` : String(text !== "true");
  if (!isComparison(node)) return `(${text}) ${wideningOf(node)}`;
  return `${node.left.getText()} ${COMPARISONS[node.operatorToken.getText()]} ${node.right.getText()}`;
}
