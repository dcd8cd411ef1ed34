// NOR flash that checks the chips' rules, and can lose power inside any write or erase.
export class PowerCut extends Error {}

let breached = false;

function fail(how) {
  if (how === "throws") throw new Error("the flash failed");
  return how === "returns false" ? false : undefined;
}

export class FlashModel {
  /** Writes and erases left before the power goes. */
  fuse = Infinity;
  operations = 0;

  /** Called with each read's bytes, which it may change. It may also throw. */
  onRead = undefined;

  /**
   * `encrypted`: as on ESP32, where erased space reads as noise. `failing(operation, block)` says whether a write or
   * an erase does nothing. It then "throws", or "returns false", or with true is silent, as on nRF52.
   */
  constructor(random, { blockSize = 1024, blockCount = 3, encrypted = false, failing = () => false } = {}) {
    Object.assign(this, { random, blockSize, blockCount, encrypted, failing });
    this.cells = new Uint8Array(blockSize * blockCount).fill(0xff);
    /** Bits that a cut left half programmed. They read differently from time to time. */
    this.weak = new Uint8Array(this.cells.length);
    this.written = new Uint8Array(this.cells.length / 16);
    this.erases = new Array(blockCount).fill(0);
    this.pad = encrypted ? random.bytes(this.cells.length) : new Uint8Array(this.cells.length);
    this.reboot();
  }

  clone() {
    const copy = Object.assign(Object.create(FlashModel.prototype), this);
    for (const name of ["cells", "weak", "written", "erases"]) copy[name] = this[name].slice();
    return copy;
  }

  /** Restores the power. Weak bits settle anew: all one way, or each as it likes. */
  reboot() {
    this.fuse = Infinity;
    this.dead = false;
    const mood = this.random.below(3);
    this.noise =
      mood === 2 ? this.random.bytes(this.cells.length) : new Uint8Array(this.cells.length).fill(mood * 0xff);
    return this;
  }

  read(offset, into) {
    if (offset < 0 || offset + into.length > this.cells.length) this.breach("read outside the flash");
    for (let i = 0, at = offset; i < into.length; i++, at++)
      into[i] = (this.cells[at] | (this.weak[at] & this.noise[at])) ^ this.pad[at];
    this.onRead?.(into);
  }

  write(offset, bytes) {
    if (offset % 16 || bytes.length % 16) this.breach("unaligned write");
    if (Math.floor(offset / this.blockSize) !== Math.floor((offset + bytes.length - 1) / this.blockSize))
      this.breach("write across blocks");
    const cut = this.spend();
    const failure = this.failing("write", Math.floor(offset / this.blockSize));
    for (let unit = offset / 16; unit < (offset + bytes.length) / 16; unit++)
      if (this.written[unit]++) this.breach("unit written twice");
    if (failure) return fail(failure);
    // A cut leaves some bytes whole, then some weak, and the rest untouched.
    const whole = cut ? this.random.pick([0, bytes.length - 1, this.random.below(bytes.length)]) : bytes.length;
    const reached = cut && this.random.below(2) ? whole + this.random.below(bytes.length - whole + 1) : bytes.length;
    for (let i = 0, at = offset; i < reached; i++, at++) {
      const value = bytes[i] ^ this.pad[at];
      if (i >= whole) this.weak[at] |= this.cells[at] & ~value;
      this.cells[at] &= value;
    }
    if (cut) throw new PowerCut();
  }

  erase(block) {
    if (!(block >= 0 && block < this.blockCount)) this.breach("erase outside the flash");
    const cut = this.spend();
    const [start, end] = [block * this.blockSize, (block + 1) * this.blockSize];
    this.erases[block]++;
    if (cut) {
      // Some stretch of the block is left between its old contents and erased, and none of it may be written.
      const from = start + this.random.pick([0, this.random.below(this.blockSize)]);
      const to = this.random.pick([end, from + this.random.below(end - from)]);
      for (let at = from; at < to; at++) this.weak[at] = ~this.cells[at];
      this.written.fill(1, start / 16, end / 16);
      throw new PowerCut();
    }
    const failure = this.failing("erase", block);
    // Nobody can know of a silent failure, so a write after it breaks no rule.
    if (!failure || failure === true) this.written.fill(0, start / 16, end / 16);
    if (failure) return fail(failure);
    this.cells.fill(0xff, start, end);
    this.weak.fill(0, start, end);
  }

  /** Whether someone who reads the chip could find these bytes. */
  holds(secret) {
    const plain = this.encrypted ? this.cells.map((cell, at) => cell ^ this.pad[at]) : this.cells;
    return Buffer.from(plain.buffer).includes(secret);
  }

  /** Takes an image, as a programmer would write it. */
  load(image) {
    for (let at = 0; at < image.length; at++) this.cells[at] = image[at] ^ this.pad[at];
    this.written.fill(1);
    return this;
  }

  /** The log survives whatever a flash throws, so a broken rule also fails the whole test file. */
  breach(rule) {
    const error = new Error(rule);
    if (!breached) {
      console.error(error);
      process.on("exit", () => (process.exitCode = 1));
    }
    breached = true;
    throw error;
  }

  spend() {
    if (this.dead) throw new PowerCut();
    this.operations++;
    return (this.dead = this.fuse-- <= 0);
  }
}
