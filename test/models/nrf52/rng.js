// The RNG peripheral, from NRF_RNG_Type in the nRF5 SDK's modules/nrfx/mdk/nrf52840.h, and the SoftDevice's pool of its
// bytes, from nrf_soc.h. No header has its speed. Time passes here only in the delays of JavaScript's task.
import { randomInt } from "node:crypto";
import * as assert from "uvu/assert";

const [START, STOP, VALRDY, SHORTS, CONFIG, VALUE] = [0, 4, 0x100, 0x200, 0x504, 0x508];
// nrf_error.h, nrf_error_soc.h
const NOT_ENABLED = 2;
const NOT_ENOUGH_VALUES = 0x2007;

export class Rng {
  microsecondsPerByte = 120;
  poolSize = 64;
  next = () => randomInt(256);
  running = false;
  /** How many microseconds have passed. */
  waited = 0;
  /** As an earlier user may leave them. */
  #registers = { [VALRDY]: 1, [SHORTS]: 1, [CONFIG]: 0, [VALUE]: 0 };
  #pool = [];
  #progress = 0;

  constructor(softDevice) {
    this.softDevice = softDevice;
  }

  /** nrf_drv_rng.c leaves the peripheral alone while the SoftDevice is enabled. */
  readRng(offset) {
    assert.not.ok(this.softDevice.isEnabled(), "the SoftDevice owns the RNG");
    return this.#registers[offset];
  }

  writeRng(offset, value) {
    assert.not.ok(this.softDevice.isEnabled(), "the SoftDevice owns the RNG");
    if (offset === START || offset === STOP) this.running = offset === START;
    else this.#registers[offset] = value;
  }

  /** One byte, above the 16 bits of the status. */
  takeFromPool() {
    if (!this.softDevice.isEnabled()) return NOT_ENABLED;
    return this.#pool.length ? this.#pool.shift() << 16 : NOT_ENOUGH_VALUES;
  }

  spin(microseconds) {
    this.waited += microseconds;
    for (this.#progress += microseconds; this.#progress >= this.microsecondsPerByte;) {
      this.#progress -= this.microsecondsPerByte;
      if (this.softDevice.isEnabled()) {
        if (this.#pool.length < this.poolSize) this.#pool.push(this.next());
      } else if (this.running) {
        assert.ok(this.#registers[CONFIG] & 1, "the RNG runs without its bias correction");
        Object.assign(this.#registers, { [VALUE]: this.next(), [VALRDY]: 1 });
        this.running = !this.#registers[SHORTS];
      }
    }
  }
}
