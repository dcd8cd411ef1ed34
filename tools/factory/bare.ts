/** Without spaces around it, or what keeps a cell from becoming a number or a formula. */
export function bare(cell = ""): string {
  return cell.replace(/^[\s\p{Cf}]+|(?<![\s\p{Cf}])[\s\p{Cf}]+$/gu, "").replace(/^="(.*)"$|^'(\d+)$/, "$1$2");
}
