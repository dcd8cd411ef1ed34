import Digital from "embedded:io/digital";
import Timer from "timer";
import { type Device, PakeError } from "xs-pake/device";

const POLL = 50;
const LONG_PRESS = 5000;

/** Moddable's IO modules describe the build's target in this global. */
type Target = { device?: { pin?: { button?: number } } };

/**
 * For a button between the pin and ground. A press opens the window and clears a lockout; five seconds reset the device.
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

  function watch(): void {
    if (held !== undefined) return;
    held = 0;
    Timer.set(poll, POLL);
  }

  // A press counts once it has lasted one poll, which bounces do not. Each poll sets the next, as a repeating timer
  // fires in a burst when the nRF52's clock wraps, and a short press would then count as a long one.
  function poll(): void {
    held = input.read() ? undefined : (held ?? 0) + POLL;
    if (held) Timer.set(poll, POLL);
    if (held === POLL) device.shortPress();
    else if (held === LONG_PRESS) device.longPress();
  }
  return true;
}
