// Puts the value of a bundle's constant wherever it is used. Moddable's linker spends about 50 bytes of flash on each
// name at a module's top, and 18 more in every function that uses it.
import ts from "typescript";

const { SyntaxKind: Kind } = ts;
const ARITHMETIC: Partial<Record<ts.SyntaxKind, (left: number, right: number) => number>> = {
  [Kind.PlusToken]: (left, right) => left + right,
  [Kind.MinusToken]: (left, right) => left - right,
  [Kind.AsteriskToken]: (left, right) => left * right,
  [Kind.SlashToken]: (left, right) => left / right,
  [Kind.AsteriskAsteriskToken]: (left, right) => left ** right,
  [Kind.BarToken]: (left, right) => left | right,
  [Kind.LessThanLessThanToken]: (left, right) => left << right,
};
/** A string is left under its name if its copies would take more than these. */
const BYTES_PER_USE = 18;
const BYTES_PER_NAME = 50;

type Value = number | string;

function checkerOf(file: ts.SourceFile): ts.TypeChecker {
  const options = { allowJs: true, noLib: true, noResolve: true, types: [] };
  const host = { ...ts.createCompilerHost(options), getSourceFile: () => file };
  return ts.createProgram([file.fileName], options, host).getTypeChecker();
}

function isCallOf(name: string, node: ts.Node): node is ts.CallExpression {
  return ts.isCallExpression(node) && node.expression.getText() === name && node.arguments.length === 1;
}

/** The members of `Object.freeze({ … })`. */
function frozenMembers(node: ts.Expression): readonly ts.ObjectLiteralElementLike[] {
  if (!isCallOf("Object.freeze", node)) return [];
  return ts.isObjectLiteralExpression(node.arguments[0]) ? node.arguments[0].properties : [];
}

/**
 * Inlines each number and short string that a `const` at the module's top holds, alone or in a frozen object, and
 * removes those that are then unused. It takes it that no member of a frozen object is assigned.
 */
export function inlineConstants(code: string): string {
  const file = ts.createSourceFile("bundle.js", code, ts.ScriptTarget.Latest, true);
  const checker = checkerOf(file);
  const constants = new Map(
    file.statements
      .filter(ts.isVariableStatement)
      .map(({ declarationList }) => declarationList)
      .filter(({ flags, declarations }) => flags & ts.NodeFlags.Const && declarations.length === 1)
      .map(({ declarations: [declaration] }) => [declaration.name.getText(), declaration]),
  );

  /** The constant that this use of a name means, unless a nearer variable hides it. */
  function constantAt(node: ts.Node): ts.VariableDeclaration | undefined {
    const constant = ts.isIdentifier(node) ? constants.get(node.text) : undefined;
    if (!constant || constant.name === node) return undefined;
    const { parent } = node;
    if (ts.isExportSpecifier(parent)) return (parent.propertyName ?? parent.name) === node ? constant : undefined;
    const isShorthand = ts.isShorthandPropertyAssignment(parent);
    // Asking the checker about a property would make it infer types, which is slow.
    if (!isShorthand && (parent as ts.NamedDeclaration).name === node) return undefined;
    const symbol = isShorthand ? checker.getShorthandAssignmentValueSymbol(parent) : checker.getSymbolAtLocation(node);
    return symbol?.valueDeclaration === constant ? constant : undefined;
  }

  function membersOf(constant: ts.VariableDeclaration): Map<string, Value | undefined> {
    const members = frozenMembers(constant.initializer!);
    if (!members.every(ts.isPropertyAssignment) || !members.every(({ name }) => ts.isIdentifier(name)))
      return new Map();
    return new Map(members.map(({ name, initializer }) => [name.getText(), valueOf(initializer)]));
  }

  function valueOf(node: ts.Node): Value | undefined {
    if (ts.isNumericLiteral(node)) return Number(node.text);
    if (ts.isStringLiteral(node)) return node.text;
    if (ts.isParenthesizedExpression(node)) return valueOf(node.expression);
    if (ts.isBinaryExpression(node)) {
      const calculate = ARITHMETIC[node.operatorToken.kind];
      const [left, right] = calculate ? [valueOf(node.left), valueOf(node.right)] : [];
      const result = typeof left === "number" && typeof right === "number" ? calculate!(left, right) : NaN;
      return Number.isFinite(result) && !Object.is(result, -0) ? result : undefined;
    }
    const isMember = ts.isPropertyAccessExpression(node);
    const constant = constantAt(isMember ? node.expression : node);
    return constant && (isMember ? membersOf(constant).get(node.name.text) : valueOf(constant.initializer!));
  }

  /** Those of a frozen object that has nothing else. */
  function valuesOf(constant?: ts.VariableDeclaration): Value[] | undefined {
    const values = constant ? [...membersOf(constant).values()] : [];
    return values.length && values.every((value) => value !== undefined) ? values : undefined;
  }

  /** Each name, or where its members are meant, that whole expression. */
  const uses = new Map([...constants.values()].map((constant) => [constant, [] as ts.Node[]]));
  function search(node: ts.Node): void {
    const constant = constantAt(node);
    if (constant) {
      const isOpened = ts.isPropertyAccessExpression(node.parent) || isCallOf("Object.values", node.parent);
      uses.get(constant)!.push(isOpened && membersOf(constant).size ? node.parent : node);
    }
    ts.forEachChild(node, search);
  }
  search(file);

  /** Undefined if the use has to stay. */
  function replacementFor(use: ts.Node, all: ts.Node[]): string | undefined {
    const value = isCallOf("Object.values", use) ? valuesOf(constantAt(use.arguments[0])) : valueOf(use);
    if (value === undefined || ts.isExportSpecifier(use.parent)) return undefined;
    const copies = all.filter((other) => other.getText() === use.getText()).length;
    if (typeof value === "string" && (copies - 1) * value.length > BYTES_PER_NAME + copies * BYTES_PER_USE)
      return undefined;
    const key = ts.isShorthandPropertyAssignment(use.parent) ? `${use.getText()}:` : "";
    return `${key} (${JSON.stringify(value)})`;
  }

  let edits: [ts.Node, string][] = [];
  const unused = new Set<ts.Node>();
  for (const [constant, all] of uses) {
    const inlined = all.flatMap((use): typeof edits => {
      const replacement = replacementFor(use, all);
      return replacement ? [[use, replacement]] : [];
    });
    const isPlain = (valuesOf(constant) ?? valueOf(constant.initializer!)) !== undefined;
    if (isPlain && inlined.length === all.length) unused.add(constant.parent.parent);
    edits.push(...inlined);
  }
  edits = edits.filter(([use]) => !ts.findAncestor(use, (each) => unused.has(each)));
  for (const statement of unused) edits.push([statement, ""]);
  edits.sort(([one], [other]) => one.pos - other.pos);
  let result = "";
  let done = 0;
  for (const [node, replacement] of edits) {
    result += code.slice(done, node.getStart()) + replacement;
    done = node.end;
  }
  return result + code.slice(done);
}
