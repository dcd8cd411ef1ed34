const PASSCODE_LIMIT = 100_000_000;

/** A set of passcodes, a bit each, which the workers share. */
export class PasscodeSet {
  readonly #bits: Uint8Array;

  constructor(readonly memory = new SharedArrayBuffer(PASSCODE_LIMIT / 8)) {
    this.#bits = new Uint8Array(memory);
  }

  has(passcode: number): boolean {
    return !!(Atomics.load(this.#bits, passcode >> 3) & (1 << (passcode & 7)));
  }

  /** Gives whether it is new. */
  add(passcode: number): boolean {
    const bit = 1 << (passcode & 7);
    return !(Atomics.or(this.#bits, passcode >> 3, bit) & bit);
  }
}
