import Digital from "embedded:io/digital";
import Timer from "timer";
import type { Device } from "xs-pake/device";

const POLL = 50;
const LONG_PRESS = 5000;

/** For a button between the pin and ground. A press opens the window and clears a lockout; five seconds forget the owner. */
export function attachButton(device: Device, pin: number): void {
  const input = new Digital({ pin, mode: Digital.InputPullUp, edge: Digital.Falling, onReadable: watch });
  let held: number | undefined;

  // A press counts once it has lasted one poll, which bounces do not.
  function watch(): void {
    if (held !== undefined) return;
    held = 0;
    const timer = Timer.repeat(() => {
      if (input.read()) {
        Timer.clear(timer);
        held = undefined;
      } else if ((held = (held ?? 0) + POLL) === POLL) {
        device.unlock();
        device.openWindow();
      } else if (held === LONG_PRESS) device.forgetOwner();
    }, POLL);
  }
}
