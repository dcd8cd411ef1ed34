// The Wi-Fi service, in an owner's terms.
import { joinWifi, scanWifi, type Session, wifiStatus } from "../../../modules/commissioner.js";
import { checkCredentials, MAX_SSID_SIZE } from "../../../modules/services/wifi/messages.js";
import { hasCode } from "../../../modules/support/error.js";
import { isSameName, shownName } from "../names.js";
import { Trouble } from "../problems.js";
import type { ListedNetwork, SetupState } from "../state.js";
import type { Say, TextKey } from "../text.js";
import { adviceOn } from "./wifi-advice.js";

type Status = Pick<SetupState, "network" | "hasWifi">;

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);

/** Whether the device refused a call because it has no such endpoint. */
export function isMissing(error: unknown): boolean {
  return hasCode(error, "REFUSED") && error.remoteCode === "DOES_NOT_EXIST";
}

function statusOf({ ssid, address }: Awaited<ReturnType<typeof wifiStatus>>): Status {
  return { hasWifi: true, network: ssid && { name: shownName(ssid), address } };
}

export async function readStatus(session: Session): Promise<Status> {
  try {
    return statusOf(await wifiStatus(session));
  } catch (error) {
    if (isMissing(error)) return { hasWifi: false };
    throw error;
  }
}

export async function listNetworks(
  session: Session,
  say: Say,
): Promise<Status & Pick<SetupState, "networks" | "isListCut">> {
  const status = await wifiStatus(session);
  const found = await scanWifi(session);
  const networks = found.map((each) => ({
    ...each,
    name: shownName(each.ssid),
    saved: isSameName(each.ssid, status.ssid),
    unsupported: each.auth === "enterprise" || each.auth === "wep" ? say(`wifi.${each.auth}`) : undefined,
  }));
  return { ...statusOf(status), networks, isListCut: found.isCut === true };
}

/** Throws at once for what cannot work. Otherwise it gives the network's name, and the trial to run. */
export function prepareJoin(
  network: ListedNetwork | string,
  password: string,
  networks: readonly ListedNetwork[] = [],
): { name: string; run(session: Session): Promise<SetupState["network"]> } {
  const typed = typeof network === "string";
  const ssid = typed ? encode(network) : network.ssid;
  const { unsupported, secured } = (typed ? networks.find((each) => isSameName(each.ssid, ssid)) : network) ?? {};
  if (unsupported) throw new Trouble("unsupported", () => unsupported);
  const key = encode(password);
  checkNetwork(ssid, key, secured);
  const name = shownName(ssid);
  return {
    name,
    async run(session) {
      const { outcome, address } = await joinWifi(session, ssid, key);
      if (outcome === "connected") return { name, address };
      const attempt = { name: typed ? network : name, password, listed: networks.map((each) => each.name) };
      const field = outcome === "wrong-password" ? "password" : typed && outcome === "not-found" ? "name" : undefined;
      throw new Trouble(outcome, (say) => adviceOn(outcome, attempt, say), { field });
    },
  };
}

/** `secured` is undefined for a network that the device did not list. */
function checkNetwork(ssid: Uint8Array, password: Uint8Array, secured?: boolean): void {
  const bad = (field: "name" | "password", key: TextKey): Trouble =>
    new Trouble(field === "name" ? "BAD_NAME" : "BAD_PASSWORD", key, { field });
  if (!ssid.length) throw bad("name", "wifi.noName");
  if (ssid.length > MAX_SSID_SIZE) throw bad("name", "wifi.longName");
  if (secured && !password.length) throw bad("password", "wifi.noPassword");
  try {
    checkCredentials(ssid, password);
  } catch {
    if (password.length >= 8) throw bad("password", "wifi.longPassword");
    throw bad("password", password.length === 5 && secured === undefined ? "wifi.wepKey" : "wifi.shortPassword");
  }
}
