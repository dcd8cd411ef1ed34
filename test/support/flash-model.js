// NOR flash that checks the chips' rules, and can lose power inside any write or erase.
export class PowerCut extends Error {}

export class FlashModel {
  /** Writes and erases left before the power goes. */
  fuse = Infinity;
  operations = 0;

  /** `encrypted`: as on ESP32, where erased space reads as noise. `failing(operation)`: as on nRF52, which fails silently. */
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
    if (offset < 0 || offset + into.length > this.cells.length) throw new Error("read outside the flash");
    for (let i = 0, at = offset; i < into.length; i++, at++)
      into[i] = (this.cells[at] | (this.weak[at] & this.noise[at])) ^ this.pad[at];
  }

  write(offset, bytes) {
    if (offset % 16 || bytes.length % 16) throw new Error("unaligned write");
    if (Math.floor(offset / this.blockSize) !== Math.floor((offset + bytes.length - 1) / this.blockSize))
      throw new Error("write across blocks");
    const cut = this.spend();
    for (let unit = offset / 16; unit < (offset + bytes.length) / 16; unit++)
      if (this.written[unit]++) throw new Error("unit written twice");
    if (this.failing("write")) return;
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
    if (!(block >= 0 && block < this.blockCount)) throw new Error("erase outside the flash");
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
    this.written.fill(0, start / 16, end / 16);
    if (this.failing("erase")) return;
    this.cells.fill(0xff, start, end);
    this.weak.fill(0, start, end);
  }

  /** Whether someone who reads the chip could find these bytes. */
  holds(secret) {
    return Buffer.from(this.cells.map((cell, at) => cell ^ this.pad[at])).includes(secret);
  }

  spend() {
    if (this.dead) throw new PowerCut();
    this.operations++;
    return (this.dead = this.fuse-- <= 0);
  }
}
