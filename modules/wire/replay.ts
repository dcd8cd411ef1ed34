const WINDOW = 32;

/** Remembers the highest message counter, and which of the 32 below it have come. Anything older counts as seen. */
export class ReplayWindow {
  /** The counter that it admitted last. */
  last = -1;
  private highest = -1;
  private below = 0;

  /** Returns true the first time that it is given a counter. */
  admit(counter: number): boolean {
    const ahead = counter - this.highest;
    if (ahead > 0) {
      const shifted = ahead < WINDOW ? this.below << ahead : 0;
      this.below = ahead > WINDOW ? 0 : shifted | (1 << (ahead - 1));
      this.last = this.highest = counter;
      return true;
    }
    const bit = 1 << (-ahead - 1);
    if (ahead === 0 || ahead < -WINDOW || this.below & bit) return false;
    this.below |= bit;
    this.last = counter;
    return true;
  }
}
