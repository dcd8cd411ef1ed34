// The device's writes of its counts and its reset, done at once.
import { resetting } from "../../dist/modules/device/credential.js";
import { countingAttempt, countingSuccess } from "../../dist/modules/device/gate/guess-limits.js";

export const countAttempt = (keys) => keys.log.run(countingAttempt(keys));
export const countSuccess = (keys) => keys.log.run(countingSuccess(keys));
export const factoryReset = (keys) => keys.log.run(resetting(keys));

/** Sets the failures in a row, and those in all if they are given. */
export function setCounts({ log }, inARow, inAll) {
  log.run(log.counting((counts) => [inARow, inAll ?? counts[1]]));
}
