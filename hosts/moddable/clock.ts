import Time from "time";
import Timer from "timer";
import type { Clock } from "xs-pake/device";

const WRAP = 2 ** 32;
/** The nRF52 counts 1,024 ticks to the second in 32 bits, so its milliseconds wrap here, 28 hours sooner. */
const NRF52_WRAP = 4_194_304_000;
/** The ticks are read this often. It is less than those 28 hours, so the last reading tells the two wraps apart. */
const DAY = 86_400_000;

type Handle = { timer?: ReturnType<typeof Timer.set> };

export function openClock(): Clock {
  let ticks = 0;
  let elapsed = 0;

  function now(): number {
    const before = ticks;
    ticks = Time.ticks;
    // A chip gives its count as a signed integer. The simulator gives the time of day, which may be set back.
    if (ticks < 0) ticks += WRAP;
    if (ticks >= before) elapsed += ticks - before;
    else if (before < WRAP) elapsed += ticks - before + (before < NRF52_WRAP ? NRF52_WRAP : WRAP);
    return elapsed;
  }
  now();
  elapsed = 0;
  Timer.repeat(now, DAY);

  return {
    now,
    set(callback, milliseconds) {
      const handle: Handle = {};
      const due = milliseconds > 0 ? now() + milliseconds : 0;
      // The nRF52's wrap fires every timer of the next 28 hours, so each checks that its time has come.
      const check = (): void => {
        const left = due && due - now();
        if (left > 0) handle.timer = Timer.set(check, left < DAY ? Math.ceil(left) : DAY);
        else callback();
      };
      handle.timer = Timer.set(check, due && (milliseconds < DAY ? Math.ceil(milliseconds) : DAY));
      return handle;
    },
    clear: (handle) => Timer.clear((handle as Handle).timer),
  };
}
