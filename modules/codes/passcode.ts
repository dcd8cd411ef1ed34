import type { Dispatcher } from "../driver/dispatch.js";
import { checkRange, invalid } from "../support/error.js";
import { randomWord } from "../wire/channel.js";

const MAX_PASSCODE = 99_999_998;

function isTrivial(passcode: number): boolean {
  return passcode % 11_111_111 === 0 || passcode === 12_345_678 || passcode === 87_654_321;
}

export function checkPasscode(passcode: number): void {
  if (isTrivial(passcode))
    throw invalid("this passcode is forbidden, as too easy to guess: it is one digit repeated, or the digits in order");
  checkRange("the passcode", passcode, 1, MAX_PASSCODE);
}

export function randomPasscode(crypto: Dispatcher): number {
  for (;;) {
    const passcode = randomWord(crypto) >>> 5;
    if (passcode <= MAX_PASSCODE && !isTrivial(passcode)) return passcode;
  }
}
