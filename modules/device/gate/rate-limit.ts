/** After its burst, a limit takes one failure in so many milliseconds. */
const INTERVAL = 2000;

/** Bounds the failed handshakes that cost no attempt. It lives in RAM. */
export class RateLimit {
  /** When the failures so far will no longer count. */
  private clearAt = -Infinity;

  constructor(private readonly burst: number) {}

  /** From when another handshake may start. */
  get nextAt(): number {
    return this.clearAt - (this.burst - 1) * INTERVAL;
  }

  addFailure(now: number): void {
    this.clearAt = Math.max(this.clearAt, now) + INTERVAL;
  }

  clear(): void {
    this.clearAt = -Infinity;
  }
}
