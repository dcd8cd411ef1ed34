// Nordic's queue of flash operations: nrf_fstorage.c and nrf_fstorage_sd.c in components/libraries/fstorage of the
// nRF5 SDK 17.0.2. JavaScript's task is blocked while it waits for one, so time passes here only in its delays.
const PAGE = 4096;
// nrf_error.h
const NO_MEM = 4;
const INVALID_LENGTH = 9;
const TIMEOUT = 13;
const INVALID_ADDR = 16;
/** NRF_FSTORAGE_SD_QUEUE_SIZE */
const QUEUE_SIZE = 4;

export class Storage {
  /** Gives the next operation's fate: how many milliseconds it waits, whether it is carried out, and its events' results. */
  draw = () => (this.chip.failing() ? { effect: false, results: [TIMEOUT] } : {});
  #queue = [];
  #last;

  constructor(chip) {
    this.chip = chip;
  }

  openStorage() {
    return 0;
  }

  /** uninit drops what is queued. */
  closeStorage() {
    this.#queue = [];
    return 0;
  }

  #add(context, action) {
    if (this.#queue.length === QUEUE_SIZE) return NO_MEM;
    this.#queue.push({ context, action, wait: 2, effect: true, results: [0], ...this.draw() });
    // queue_process: without the SoftDevice, the event comes before the call returns.
    if (this.chip.softDevice.state === "off") this.delay(2);
    return 0;
  }

  /** nrf_fstorage_write: whole, aligned words, which are read only when their turn comes. */
  queueWrite(address, size, context, misalignment) {
    if (!size || size % 4) return INVALID_LENGTH;
    if (address % 4 || misalignment) return INVALID_ADDR;
    return this.#add(context, () => {
      const bytes = new Uint8Array(size);
      this.chip.addon.readSource(bytes);
      this.chip.program(address, bytes);
    });
  }

  queueErase(address, pages, context) {
    return address % PAGE ? INVALID_ADDR : this.#add(context, () => this.chip.erase(address, pages * PAGE));
  }

  /** An operation's further results come during the next one. nrf_sdh_freertos.c: without its task, none comes. */
  delay(milliseconds) {
    const { chip } = this;
    if (chip.softDevice.state !== "off" && !chip.tasks) return;
    if (this.#last?.results.length) chip.addon.endOperation(this.#last.context, this.#last.results.shift());
    const [head] = this.#queue;
    if (!head || (head.wait -= milliseconds) > 0) return;
    this.#last = this.#queue.shift();
    if (head.effect) head.action();
    if (head.results.length) chip.addon.endOperation(head.context, head.results.shift());
  }
}
