// The limits on guesses at a code, and the two counts in flash that hold them. Each change is steps for the flash log
// to run, and starts from what the writes before it have left.
import type { Counts } from "../../keys/log-format.js";
import type { KeyStore } from "../../keys/store.js";
import { PakeError } from "../../support/error.js";
import type { Script } from "../../support/task.js";

/** In a row. */
export const MAX_ATTEMPTS = 20;
/** In all, between unlocks. */
export const MAX_FAILURES = 100;
export const NO_ATTEMPTS: Counts = Object.freeze([0, 0] as const);

/** The failures in a row. */
export function attemptsIn(keys: KeyStore): number {
  return keys.log.state.counts[0];
}

/** All since the last unlock. */
export function failuresIn(keys: KeyStore): number {
  return keys.log.state.counts[1];
}

export function isLocked(keys: KeyStore): boolean {
  const { counts } = keys.log.state;
  return counts[0] >= MAX_ATTEMPTS || counts[1] >= MAX_FAILURES;
}

export function checkUnlocked(keys: KeyStore): void {
  if (isLocked(keys)) throw new PakeError("LOCKED", "the device is locked");
}

/** An attempt counts as a failure until it has succeeded. */
export function countingAttempt(keys: KeyStore): Script<void> {
  return keys.log.counting((counts) => [counts[0] + 1, counts[1] + 1]);
}

/** The last attempt was no failure. */
export function countingSuccess(keys: KeyStore): Script<void> {
  return keys.log.counting((counts) => [0, counts[1] && counts[1] - 1]);
}

export function clearingAttempts(keys: KeyStore): Script<void> {
  return keys.log.counting(() => NO_ATTEMPTS);
}
