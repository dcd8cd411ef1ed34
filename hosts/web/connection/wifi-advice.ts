// Why a network was not joined. It gives the command line's advice, in the words of the table.
import { loosely, strayOf } from "../../../modules/services/wifi/client-slips.js";
import type { WifiOutcome } from "../../../modules/wifi.js";
import type { Say, TextKey } from "../text.js";

export interface Attempt {
  name: string;
  password: string;
  /** The names of the networks that the device sees. */
  listed: readonly string[];
}

export function adviceOn(outcome: WifiOutcome, { name, password, listed }: Attempt, say: Say): string {
  function strayIn(subject: TextKey, text: string): string | undefined {
    const stray = strayOf(text);
    return stray && say(`advice.${stray}`, { subject: say(subject) });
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
