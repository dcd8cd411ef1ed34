/** How many slips of the hand lie between two words: a letter added, dropped, changed, or swapped with the next. */
export function slipsBetween(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(row[j - 1] + 1, rows[i - 1][j] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** The name that a word is most likely a mistyping of: up to a third of its letters may be wrong. */
export function nearest(word: string, names: string[]): string | undefined {
  return names
    .filter((name) => word.length < 2 * name.length)
    .map((name) => ({ name, slips: slipsBetween(word, name) }))
    .filter(({ name, slips }) => slips <= name.length / 3)
    .sort((a, b) => a.slips - b.slips)[0]?.name;
}
