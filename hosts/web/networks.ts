// The Wi-Fi service, in an owner's terms.
import { joinWifi, scanWifi, type Session, wifiStatus } from "../../modules/commissioner.js";
import { explainWifiFailure, whyUnsupported } from "../../modules/services/wifi/client-advice.js";
import { checkNetwork } from "./checks.js";
import type { ListedNetwork, SetupState } from "./state.js";
import { shownName, Trouble } from "./words.js";

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);

export function isSameName(a: Uint8Array, b?: Uint8Array): boolean {
  return a.join() === b?.join();
}

export async function listNetworks(session: Session): Promise<Pick<SetupState, "networks" | "network">> {
  const { ssid, address } = await wifiStatus(session);
  const networks = (await scanWifi(session)).map((each) => ({
    ...each,
    name: shownName(each.ssid),
    saved: isSameName(each.ssid, ssid),
    unsupported: whyUnsupported(each),
  }));
  return { networks, network: ssid && { name: shownName(ssid), address } };
}

/** Throws at once for what cannot work. Otherwise it gives the network's name, and the trial to run. */
export function prepareJoin(
  network: ListedNetwork | string,
  password: string,
  networks: readonly ListedNetwork[] = [],
): { name: string; run(session: Session): Promise<SetupState["network"]> } {
  const typed = typeof network === "string";
  const ssid = typed ? encode(network) : network.ssid;
  const listed = typed ? networks.find((each) => isSameName(each.ssid, ssid)) : network;
  if (listed?.unsupported) throw new Trouble({ code: "unsupported", message: listed.unsupported });
  const key = encode(password);
  checkNetwork(ssid, key, listed?.secured);
  const name = shownName(ssid);
  return {
    name,
    async run(session) {
      const { outcome, address } = await joinWifi(session, ssid, key);
      if (outcome === "connected") return { name, address };
      const message = shownName(explainWifiFailure(outcome, { ssid: typed ? network : name, password, networks }));
      const field = outcome === "wrong-password" ? "password" : typed && outcome === "not-found" ? "name" : undefined;
      throw new Trouble({ code: outcome, message, field });
    },
  };
}
