// Moddable's linker keeps a prototype for each declared function, which is about 60 bytes of flash. An arrow has none.
import ts from "typescript";

/** Whether it has `this`, `arguments` or `new.target` anywhere, which an arrow would take from around it. */
function needsItsCall(node: ts.Node): boolean {
  if (node.kind === ts.SyntaxKind.ThisKeyword || ts.isMetaProperty(node)) return true;
  return ts.isIdentifier(node) ? node.text === "arguments" : !!ts.forEachChild(node, needsItsCall);
}

/**
 * Makes arrows of the plain functions at a bundle's top. They come first, as they were hoisted. It takes it that none
 * is assigned or called with `new`, which TypeScript refuses.
 */
export function withArrowFunctions(code: string): string {
  const file = ts.createSourceFile("bundle.js", code, ts.ScriptTarget.Latest, true);
  let arrows = "";
  let rest = "";
  for (const node of file.statements) {
    if (ts.isFunctionDeclaration(node) && !node.asteriskToken && !node.modifiers && !needsItsCall(node)) {
      const parameters = code.slice(node.parameters.pos, node.parameters.end);
      arrows += `const ${node.name!.text} = (${parameters}) => ${node.body!.getText()};\n`;
    } else rest += node.getFullText();
  }
  return arrows + rest;
}
