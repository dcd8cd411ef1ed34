// These throw their own errors, because commander's would repeat the value, which may be a secret.
import type { Suite } from "../../modules/index.js";
import { checkRange, invalid } from "../../modules/support/error.js";
import { chooseSuite } from "../build/suites.js";

export function wholeNumber(flag: string, min = 0, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (!/^(\d{1,15}|0x[\da-f]{1,12})$/i.test(text.trim())) throw invalid(`${flag} must be a whole number`);
    checkRange(flag, Number(text), min, max);
    return Number(text);
  };
}

export function suiteNamed(name: string): Suite {
  return chooseSuite(name).suite;
}

export { unusableFile } from "../io/files.js";
