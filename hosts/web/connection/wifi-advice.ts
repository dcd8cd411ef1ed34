// Why a network was not joined. It gives the command line's advice, in the words of the table.
import type { WifiOutcome } from "../../../modules/wifi.js";
import type { Say, TextKey } from "../text.js";

const INVISIBLE = /[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]/g;
const STRAYS: readonly (readonly [RegExp, TextKey])[] = [
  [INVISIBLE, "advice.invisible"],
  [/\s$/, "advice.endSpace"],
  [/^\s/, "advice.startSpace"],
  [/\s\s/, "advice.twoSpaces"],
  [/[^\S ]/, "advice.oddSpace"],
];

export interface Attempt {
  name: string;
  password: string;
  /** The names of the networks that the device sees. */
  listed: readonly string[];
}

export function adviceOn(outcome: WifiOutcome, { name, password, listed }: Attempt, say: Say): string {
  function strayIn(subject: TextKey, text: string): string | undefined {
    const key = STRAYS.find(([pattern]) => text.search(pattern) >= 0)?.[1];
    return key && say(key, { subject: say(subject) });
  }

  function slipInName(): string | undefined {
    if (listed.includes(name)) return undefined;
    const network = listed.find((each) => loosely(each) === loosely(name));
    const stray = strayIn("advice.name", name);
    if (network === undefined) return stray;
    const advice = stray ?? strayIn("advice.ownName", network) ?? say("advice.exactly");
    return say("advice.didYouMean", { advice, network });
  }

  switch (outcome) {
    case "unsupported":
      return say("wifi.unsupported");
    case "no-address":
      return say("wifi.noAddress");
    case "wrong-password":
      if (!password) return say("wifi.needsPassword");
      return say("wifi.wrongPassword", { advice: strayIn("advice.it", password) ?? say("advice.capitals") });
    case "not-found":
      return say("wifi.notFound", { advice: slipInName() ?? say("advice.reach") });
    default:
      return say("wifi.failed", {
        advice: slipInName() ?? strayIn("advice.password", password) ?? say("advice.general"),
      });
  }
}

/** Without the differences that a phone's keyboard makes by itself. */
function loosely(name: string): string {
  return name
    .replace(INVISIBLE, "")
    .replace(/\s/g, "")
    .replace(/[\u2018\u2019]/g, "'")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2014]/g, "-")
    .toLowerCase();
}
