const WIDTH = 24;

/** A bar on a terminal; elsewhere one line at each quarter. Always on standard error. `note` sees every call. */
export function progressBar(
  label: string,
  note?: (done: number, total: number) => string,
): (done: number, total: number) => void {
  let shown = -1;
  let width = 0;
  return (done, total) => {
    const share = total ? done / total : 1;
    const { isTTY } = process.stderr;
    const percent = isTTY ? Math.floor(100 * share) : 25 * Math.floor(4 * share);
    const more = note?.(done, total);
    if (percent === shown) return;
    shown = percent;
    const line = `${label} [${"#".repeat(Math.floor(WIDTH * share)).padEnd(WIDTH, ".")}] ${percent}%${more ? `, ${more}` : ""}`;
    width = Math.max(width, line.length);
    process.stderr.write(isTTY ? `\r${line.padEnd(width)}${percent === 100 ? "\n" : ""}` : `${line}\n`);
  };
}

/** A note for a bar: the rate since its first call, and the time left at that rate. */
export function timeLeft(now = (): number => performance.now()): (done: number, total: number) => string {
  let start: { time: number; done: number } | undefined;
  return (done, total) => {
    start ??= { time: now(), done };
    const perSecond = (1000 * (done - start.done)) / (now() - start.time);
    if (!(perSecond > 0 && perSecond < Infinity)) return "";
    const seconds = Math.ceil((total - done) / perSecond);
    const left = seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
    return `${(perSecond / 1024).toFixed(1)} KB/s${seconds ? `, ${left} left` : ""}`;
  };
}
