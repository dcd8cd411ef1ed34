// What the page says.
import type { Stage } from "../../modules/commissioner.js";

export const STAGES: Record<Stage, string> = {
  contacting: "Contacting the device…",
  stretching: "Checking the code…",
  proving: "Securing the connection…",
};

export const NO_BLUETOOTH =
  "This browser cannot use Bluetooth here. Open the page over HTTPS, in Chrome or Edge on Android or a computer. Safari and Firefox have no Web Bluetooth.";

/** By an error's code or name, or a Wi-Fi outcome. */
const FAILURES: Record<string, string> = {
  WRONG_CODE: "That is not this device’s code. Check the label, and try again.",
  LOCKED: "The device is locked after too many wrong codes. Press its button, and try again.",
  WINDOW_CLOSED: "The device is not ready for setup. Press its button, and try again.",
  BUSY: "Someone else is setting up the device. Try again in a moment.",
  NO_ANSWER: "The device does not answer. Move closer, press its button, and try again.",
  CLOSED: "The connection was lost. Move closer, and connect again.",
  PROTOCOL_ERROR: "The connection was disturbed. Connect again.",
  NotFoundError: "No device was chosen. If yours was not listed, turn Bluetooth on and press the device’s button.",
  SecurityError: "The browser does not let this page use Bluetooth. Allow that, and try again.",
  "wrong-password": "The Wi-Fi password is wrong. Nothing was saved.",
  "not-found": "The device cannot find that network. It may need a 2.4 GHz one.",
  "no-address": "The network gave the device no address. Check the router.",
  failed: "The device could not join that network.",
};

export function wordsFor(failure: unknown): string {
  if (typeof failure === "string") return FAILURES[failure] ?? FAILURES.failed;
  const { code, name, message } = failure as Error & { code?: string };
  return (
    FAILURES[code ?? ""] ?? FAILURES[name] ?? message.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, ".")
  );
}
