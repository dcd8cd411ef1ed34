// What a session can do about the device's Wi-Fi.
import type { Session } from "../../../modules/commissioner/session.js";
import { explainWifiFailure, whyUnsupported } from "../../../modules/services/wifi/client-advice.js";
import { forgetWifi, joinWifi, scanWifi, wifiStatus } from "../../../modules/services/wifi/client.js";
import { checkCredentials } from "../../../modules/services/wifi/messages.js";
import { hasCode, invalid } from "../../../modules/support/error.js";
import { printable, table, tell } from "../../io/terminal.js";
import type { JsonFlag } from "../output.js";
import { askUnseen, isInteractive } from "../prompt.js";
import type { Action } from "./run.js";

export interface WifiFlags extends JsonFlag {
  scan?: boolean;
  ssid?: string;
  wifiPassword?: string;
  forgetWifi?: boolean;
}

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

/** As a password it is too short. */
const ASK = "-";

const isOverNetwork = (session: Session): boolean => session.isLossy;

/** Gives "left" if the device falls silent on the network that it was asked to leave. */
async function unlessLeft<T>(session: Session, call: () => Promise<T>): Promise<T | "left"> {
  const mayLeave = isOverNetwork(session) && !session.closed;
  try {
    return await call();
  } catch (error) {
    if (mayLeave && hasCode(error, "NO_ANSWER")) return "left";
    throw error;
  }
}

/** `hasNext` says that a new network follows. */
function forgetAction(hasNext: boolean): Action {
  return {
    name: "--forget-wifi",
    async run(session, { result, lines }) {
      if ((await unlessLeft(session, () => forgetWifi(session))) === "left") {
        result.wifiOutcome = "left";
        lines.push(
          "The device left this network without an answer, as older firmware does once it has forgotten it.",
          "To be sure that it has, run --scan when you next reach it: that names any saved network.",
        );
      } else {
        result.wifi = {};
        lines.push("The device forgot its network.");
      }
      if (isOverNetwork(session) && !hasNext)
        lines.push("Until it has one again, reach it over Bluetooth, with ble://.");
    },
  };
}

const SCAN: Action = {
  name: "--scan",
  async run(session, { result, lines }) {
    const list = await scanWifi(session);
    const networks = list.map((each) => ({ ...each, ssid: textOf(each.ssid) }));
    const { ssid, address } = await wifiStatus(session);
    Object.assign(result, { networks, wifi: { ssid: ssid && textOf(ssid), address } });
    const rows = networks.map((each) => [each.rssi, each.secured ? "yes" : "no", printable(each.ssid)]);
    lines.push(...table([["dBm", "Secured", "Network"], ...rows]).split("\n"));
    if (list.isCut) {
      result.networksCut = true;
      lines.push(`The list is cut: these are the ${list.length} strongest. --ssid also takes one that is not listed.`);
    }
    if (ssid) lines.push(`Saved network: ${textOf(ssid)}, ${address ?? "not connected"}.`);
  },
};

async function askForPassword(ssid: string): Promise<string> {
  const password = await askUnseen(`Wi-Fi password for ${printable(ssid)}: `);
  if (password === undefined) throw invalid("no Wi-Fi password was entered: type it when asked");
  checkCredentials(Buffer.from(ssid), Buffer.from(password));
  return password;
}

/** Undefined for a network that a scan does not list. */
async function takesPassword(session: Session, ssid: string): Promise<boolean | undefined> {
  const listed = (await scanWifi(session).catch(() => [])).find((each) => textOf(each.ssid) === ssid);
  return listed && listed.secured && !whyUnsupported(listed);
}

/** `askEarly` is for before the old network is forgotten, as the device then leaves it without waiting for a person. */
function joinActions(
  ssid: string,
  { wifiPassword: given, forgetWifi, json }: WifiFlags,
): { askEarly: Action; join: Action } {
  let password = given === ASK ? "" : (given ?? "");
  let mayAsk = given === undefined && !json && isInteractive();
  checkCredentials(Buffer.from(ssid), Buffer.from(password));

  function tryPassword(session: Session): Promise<Awaited<ReturnType<typeof joinWifi>> | "left"> {
    if (isOverNetwork(session)) tell("The device is trying the network, which can take a minute");
    return unlessLeft(session, () => joinWifi(session, ssid, password));
  }

  /** A person who gave no password is asked, once the network is known to need one. */
  async function askAndTry(session: Session): ReturnType<typeof tryPassword> {
    if (!mayAsk) return tryPassword(session);
    if (!(await takesPassword(session, ssid))) {
      const answer = await tryPassword(session);
      if (answer === "left" || answer.outcome !== "wrong-password") return answer;
    }
    password = await askForPassword(ssid);
    return tryPassword(session);
  }

  const askEarly: Action = {
    async run(session) {
      if (!mayAsk || !isOverNetwork(session)) return;
      mayAsk = false;
      if ((await takesPassword(session, ssid)) !== false) password = await askForPassword(ssid);
    },
  };

  const join: Action = {
    name: "--ssid",
    async prepare() {
      if (given === ASK) password = await askForPassword(ssid);
    },
    async run(session, { result, lines }) {
      const answer = await askAndTry(session);
      if (answer === "left") {
        result.wifiOutcome = answer;
        lines.push(
          `The device left this network to try ${ssid}, and was not heard again.`,
          forgetWifi
            ? "It may have joined and saved it. If not, it is on no network: reach it over Bluetooth, with ble://."
            : "It has probably joined and saved it: after a failure it goes back to its saved network, and says why.",
          `To be sure, put this computer on ${ssid} and run xs-pake discover.`,
        );
        return;
      }
      const { outcome, address } = answer;
      result.wifiOutcome = outcome;
      if (outcome !== "connected") {
        // A scan can show the name that was meant, or security that the device does not have.
        const networks = outcome === "not-found" || outcome === "failed" ? await scanWifi(session).catch(() => []) : [];
        throw new Error(
          printable(`${explainWifiFailure(outcome, { ssid, password, networks })} The network was not saved.`),
        );
      }
      result.wifi = { ssid, address };
      lines.push(`The device joined ${ssid} as ${address}.`);
    },
  };
  return { askEarly, join };
}

export function wifiActions(flags: WifiFlags): Action[] {
  const { forgetWifi, scan, ssid, wifiPassword } = flags;
  if (ssid === undefined && wifiPassword !== undefined) throw invalid("--wifi-password needs --ssid");
  const joining = ssid === undefined ? undefined : joinActions(ssid, flags);
  return [
    ...(forgetWifi && joining ? [joining.askEarly] : []),
    ...(forgetWifi ? [forgetAction(ssid !== undefined)] : []),
    ...(scan ? [SCAN] : []),
    ...(joining ? [joining.join] : []),
  ];
}
