import { Timer } from "../../dist/modules/support/timer.js";
import { bytes } from "./hex.js";

/** Runs each kind of long work from the event loop beside a second timer, then cancels another in mid-run. */
export async function sliceAndCancel(driver, point, board) {
  const { p256, "pbkdf2-sha256": pbkdf2 } = driver.primitives;
  const scalar = new Uint8Array(32).fill(7);
  const starts = {
    fixed: (output) => p256.multiply(output, scalar),
    variable: (output) => p256.multiply(output, scalar, bytes(point)),
    ...Object.fromEntries(
      ["edwards25519", "ristretto255"].map((name) => [
        name,
        (output) => driver.primitives[name].multiply(output, scalar),
      ]),
    ),
    p384: (output) => driver.primitives.p384.multiply(output, new Uint8Array(48).fill(7)),
    p521: (output) => driver.primitives.p521.multiply(output, new Uint8Array(66).fill(1)),
    x25519: (output) => driver.primitives.x25519.multiply(output, scalar, scalar),
    map: (output) => driver.primitives["p256-map"].map(output, scalar),
    ecdsa: (output) => driver.primitives["ecdsa-p256"].verify(output, bytes(point), scalar, new Uint8Array(64).fill(7)),
    pbkdf2Long: (output) => driver.primitives["pbkdf2-sha512"].derive(output, scalar, scalar, 60),
    pbkdf2: (output) => pbkdf2.derive(output, scalar, scalar, 200),
  };
  const results = {};
  for (const name in starts) {
    const job = starts[name](new Uint8Array(133));
    let ticks = 0;
    const other = new Timer(board.clock, () => {
      ticks++;
      other.start(0);
    });
    await new Promise((resolve) => {
      const slices = new Timer(board.clock, () => (job.step() ? resolve() : slices.start(0)));
      slices.start(0);
      other.start(0);
    });
    other.stop();

    const output = new Uint8Array(133);
    const cancelled = starts[name](output);
    const unfinished = !cancelled.step();
    cancelled.cancel();
    cancelled.cancel();
    let afterCancel;
    try {
      cancelled.step();
    } catch (error) {
      afterCancel = error.code;
    }
    results[name] = { timersFired: ticks > 0, unfinished, afterCancel, untouched: output.every((byte) => byte === 0) };
  }
  return results;
}
