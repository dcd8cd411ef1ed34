// The members that a bundler may rename. Each name that a firmware holds takes flash, and TypeScript's `private` leaves
// it in the code.
import ts from "typescript";

function isPrivate(node: ts.Node): boolean {
  return (
    ts.canHaveModifiers(node) && !!ts.getModifiers(node)?.some(({ kind }) => kind === ts.SyntaxKind.PrivateKeyword)
  );
}

/** Whether that name is of a property that is taken from `this`. */
function isOfThis(name: ts.Identifier): boolean {
  const { parent } = name;
  if (ts.isPropertyAccessExpression(parent)) return parent.expression.kind === ts.SyntaxKind.ThisKeyword;
  return ts.isBindingElement(parent) && parent.parent.parent.getChildren().at(-1)?.kind === ts.SyntaxKind.ThisKeyword;
}

/** Whether that name may be of a property. */
function isProperty(name: ts.Identifier): boolean {
  const { parent } = name;
  if (ts.isPropertyAccessExpression(parent)) return parent.name === name;
  if (ts.isBindingElement(parent)) return true;
  const isMember = ts.isClassElement(parent) || ts.isTypeElement(parent) || ts.isObjectLiteralElement(parent);
  return (isMember || ts.isParameterPropertyDeclaration(parent, parent.parent)) && parent.name === name;
}

/**
 * New names for those that these sources declare `private`, and use for no other property and in no string of its own.
 * Members that can never be on one object share a name, so that a firmware holds few.
 */
export function renamePrivateMembers(sources: string[]): Record<string, string> {
  const classesOf = new Map<string, ts.ClassLikeDeclaration[]>();
  const shared = new Set<string>();
  const usesOfThis: ts.Identifier[] = [];
  const bases = new Set<string | undefined>();
  function search(node: ts.Node): void {
    if (ts.isStringLiteralLike(node)) shared.add(node.text);
    else if (ts.isHeritageClause(node)) for (const { expression } of node.types) bases.add(expression.getText());
    else if (ts.isIdentifier(node)) {
      if (isPrivate(node.parent) && (node.parent as ts.NamedDeclaration).name === node)
        classesOf.set(node.text, [...(classesOf.get(node.text) ?? []), ts.findAncestor(node, ts.isClassLike)!]);
      else if (isOfThis(node)) usesOfThis.push(node);
      else if (isProperty(node)) shared.add(node.text);
    }
    ts.forEachChild(node, search);
  }
  for (const text of sources) search(ts.createSourceFile("source.ts", text, ts.ScriptTarget.ES2022, true));
  // A class may inherit the name from one whose source is not here, such as Error.
  for (const use of usesOfThis)
    if (!classesOf.get(use.text)?.includes(ts.findAncestor(use, ts.isClassLike)!)) shared.add(use.text);

  // All classes that extend or are extended count as one.
  const isRelated = ({ name, heritageClauses }: ts.ClassLikeDeclaration): boolean =>
    bases.has(name?.text) || !!heritageClauses?.some(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  /** For each new name, the classes that have it. */
  const holders: unknown[][] = [];
  const renamed: Record<string, string> = {};
  for (const [name, declaring] of classesOf) {
    if (shared.has(name)) continue;
    const classes = declaring.map((each) => (isRelated(each) ? "related" : each));
    let index = 0;
    while (classes.some((each) => holders[index]?.includes(each))) index++;
    (holders[index] ??= []).push(...classes);
    renamed[name] = `$$${index}`;
  }
  return renamed;
}
