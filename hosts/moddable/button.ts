import Digital from "embedded:io/digital";
import Timer from "timer";
import { type Device, PakeError } from "xs-pake/device";

const POLL = 50;
const LONG_PRESS = 5000;

/** Moddable's IO modules describe the build's target in this global. */
type Target = { device?: { pin?: { button?: number } } };

/**
 * For a button between the pin and ground. A press opens the window and clears a lockout; five seconds forget the owner.
 * The pin is by default the one that the build's target names. Says whether there is one.
 */
export function attachButton(device: Device, pin = (globalThis as Target).device?.pin?.button): boolean {
  if (pin === undefined) return false;
  let input: { read(): number };
  try {
    input = new Digital({ pin, mode: Digital.InputPullUp, edge: Digital.Falling, onReadable: watch });
  } catch (error) {
    throw new PakeError("INVALID_ARGUMENT", `pin ${pin} cannot be the button (${error}): name another`);
  }
  let held: number | undefined;

  // A press counts once it has lasted one poll, which bounces do not.
  function watch(): void {
    if (held !== undefined) return;
    held = 0;
    const timer = Timer.repeat(() => {
      if (input.read()) {
        Timer.clear(timer);
        held = undefined;
      } else if ((held = (held ?? 0) + POLL) === POLL) device.press(false);
      else if (held === LONG_PRESS) device.press(true);
    }, POLL);
  }
  return true;
}
