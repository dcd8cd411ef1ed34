import Time from "time";
import Timer from "timer";
import type { Clock } from "xs-pake/device";

/** The ticks wrap, so they are read at least this often while any timer is set. */
const LONGEST_WAIT = 86_400_000;

export function openClock(): Clock {
  let ticks: number = Time.ticks;
  let elapsed = 0;
  function now(): number {
    const before = ticks;
    ticks = Time.ticks;
    return (elapsed += (ticks - before) >>> 0);
  }
  return {
    now,
    set(callback, milliseconds) {
      const handle: { timer?: ReturnType<typeof Timer.set> } = {};
      const wait = (left: number): void => {
        const span = Math.min(Math.ceil(left), LONGEST_WAIT);
        handle.timer = Timer.set(() => (now(), left > span ? wait(left - span) : callback()), span);
      };
      wait(milliseconds);
      return handle;
    },
    clear: (handle) => Timer.clear((handle as { timer: ReturnType<typeof Timer.set> }).timer),
  };
}
