// What an owner is told. No error's own message is shown, as those are written for programmers.
import type { Stage } from "../../modules/commissioner.js";
import type { Problem } from "./state.js";

export const STAGES: Readonly<Record<Stage, string>> = {
  contacting: "Contacting the device…",
  stretching: "Checking the code…",
  proving: "Securing the connection…",
};

const FAILURES = {
  WRONG_CODE: "That is not this device’s code. Check the label, and try again.",
  LOCKED: "The device is locked after too many wrong codes. Press its button, and try again.",
  WINDOW_CLOSED: "The device is not ready for setup. Press its button, and try again.",
  BUSY: "Someone else is using the device. Try again in a moment.",
  NO_ANSWER: "The device does not answer. Move closer, press its button, and try again.",
  CLOSED: "The connection was lost. Move closer, and connect again.",
  PROTOCOL_ERROR: "The connection was disturbed. Connect again.",
  UNKNOWN_OWNER:
    "The device does not know this browser. It may have been reset, or your access removed. Set it up again with its code.",
  NOT_SUPPORTED: "This page cannot do that with this device. Ask its maker for help.",
  NO_BLUETOOTH: "This browser cannot use Bluetooth here.",
  BLUETOOTH_OFF: "Bluetooth is off, or this computer has none. Turn it on, and try again.",
  BLUETOOTH_BLOCKED: "The browser does not let this page use Bluetooth. Allow that in its settings, and try again.",
  NO_DEVICE: "No device was chosen. If yours was not listed, turn Bluetooth on and press the device’s button.",
  NO_CONNECTION: "Could not connect to the device. Move closer, press its button, and try again.",
  FOREIGN_DEVICE: "That device is not one that this page can set up. Try again, and pick another from the list.",
  SEVERAL_DEVICES: "That code is for several devices. Use the code on the one that you want to set up.",
  NO_SCAN: "The device could not look for networks. Look again, or enter the network’s name.",
  NO_STORAGE: "This browser could not change its list of devices.",
  FAILED: "Something went wrong. Try again, or switch the device off and on.",
};

/** A failure that is already worded. */
export class Trouble extends Error {
  /** By this a second copy of this module, as in a maker's options, still knows the failure. */
  readonly code: string;

  constructor(readonly problem: Problem) {
    super(problem.message);
    this.code = problem.code;
  }
}

export function trouble(code: keyof typeof FAILURES, cause?: unknown): Trouble {
  return new Trouble({ code, message: FAILURES[code], cause, ...(code === "WRONG_CODE" && { field: "code" }) });
}

export function problemOf(failure: unknown): Problem {
  if (failure instanceof Trouble) return failure.problem;
  const { code, remoteCode } = (failure ?? {}) as { code?: string; remoteCode?: string };
  // What was typed has been checked by now, so an invalid argument is a device with another suite.
  const known = code === "INVALID_ARGUMENT" ? "NOT_SUPPORTED" : String(remoteCode ?? code);
  return trouble(Object.hasOwn(FAILURES, known) ? (known as keyof typeof FAILURES) : "FAILED", failure).problem;
}

/** Without the characters that would turn the text around it, or break its line. */
export function shownName(name: string | Uint8Array): string {
  const text = typeof name === "string" ? name : new TextDecoder("utf-8", { ignoreBOM: true }).decode(name);
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, "\ufffd");
}
