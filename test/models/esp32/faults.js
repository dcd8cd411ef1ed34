// What goes wrong in the ESP32's models: the calls that a test names, and in the random mode whatever a seed draws.

/** NimBLE's and ESP-IDF's that an adapter treats specially, and some that it cannot know. */
const CODES = [1, 2, 3, 6, 7, 12, 14, 22, 0x101, 0x103, 0x20c, 0x3001, -1];

export class Faults {
  /** The code with which each named call fails. */
  forced = {};
  /** The calls that have failed. */
  failed = new Set();
  #clock;
  #random;
  #oneIn;

  constructor(clock) {
    this.#clock = clock;
  }

  /** From now on, one call or event in so many goes wrong. */
  start(random, oneIn) {
    this.#random = random;
    this.#oneIn = oneIn;
  }

  /** Events that are late still come. */
  stop() {
    this.#random = undefined;
  }

  strikes() {
    return this.#random?.below(this.#oneIn) === 0;
  }

  pick(list) {
    return this.#random.pick(list);
  }

  /** 0, or the code with which the call fails. */
  codeFor(call) {
    const code = this.forced[call] ?? (this.strikes() ? this.pick(CODES) : 0);
    if (code) this.failed.add(call);
    return code;
  }

  /** For Moddable's modules. */
  mayThrow(call, message) {
    if (this.codeFor(call)) throw new Error(message);
  }

  /** Delivers an event now, or else late, twice or never. */
  raise(deliver) {
    if (!this.strikes()) return deliver();
    const fate = this.pick(["late", "doubled", "doubled late", "missing"]);
    if (fate.startsWith("doubled")) deliver();
    if (fate === "doubled") deliver();
    if (fate.endsWith("late")) this.#clock.set(deliver, this.pick([1, 20, 100, 700, 4000]));
  }
}
