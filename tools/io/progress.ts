const WIDTH = 24;

/** A bar on a terminal; elsewhere one line at each quarter. Always on standard error. */
export function progressBar(label: string): (done: number, total: number) => void {
  let shown = -1;
  return (done, total) => {
    const share = total ? done / total : 1;
    const { isTTY } = process.stderr;
    const percent = isTTY ? Math.floor(100 * share) : 25 * Math.floor(4 * share);
    if (percent === shown) return;
    shown = percent;
    const line = `${label} [${"#".repeat(Math.floor(WIDTH * share)).padEnd(WIDTH, ".")}] ${percent}%`;
    process.stderr.write(isTTY ? `\r${line}${percent === 100 ? "\n" : ""}` : `${line}\n`);
  };
}
