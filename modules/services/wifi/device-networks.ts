// The saved network and the list of those in range, for every protocol that sets up Wi-Fi.
import { WIFI_KEY } from "../../device/slots.js";
import { KeyType } from "../../keys/attributes.js";
import type { KeyStore } from "../../keys/store.js";
import { closed } from "../../support/error.js";
import { type Clock, nextTurn } from "../../support/timer.js";
import {
  checkCredentials,
  MAX_SSID_SIZE,
  type WifiList,
  type WifiNetwork,
  type WifiOutcome,
  type WifiRadio,
} from "./messages.js";

/** So many of the longest names fit one response. */
const MAX_NETWORKS = 20;
const UNWANTED = "the session ended during the trial";

/** What the protocols of one device share about its Wi-Fi. */
export interface WifiState {
  /** Without one, all the work is done in one turn. */
  readonly clock?: Clock;
  /** Stands for the latest trial of a network. */
  trial?: object;
  /** The way back to the saved network, after the last trial that failed. It never rejects. */
  wayBack?: Promise<unknown>;
  /** The scan that is under way. */
  scan?: Promise<WifiList>;
}

/** The slot holds the SSID's length, the SSID and the password. */
export function savedNetwork(keys: KeyStore): [ssid: Uint8Array, password: Uint8Array] | undefined {
  if (!keys.log.has(WIFI_KEY)) return undefined;
  const { material } = keys.slot(WIFI_KEY);
  return [material.subarray(1, 1 + material[0]), material.subarray(1 + material[0])];
}

/** Joins the saved network, as at start-up. Without one it leaves any other, and gives undefined. */
export async function rejoinWifi(keys: KeyStore, radio: WifiRadio): Promise<WifiOutcome | undefined> {
  const credentials = savedNetwork(keys);
  if (credentials) return radio.join(...credentials);
  radio.leave();
  return undefined;
}

/**
 * Saves the network if it connects and `isWanted()` still holds. Otherwise it goes back to the saved one.
 * It reads `ssid` and `password` before it returns, so the caller can wipe them at once.
 */
export async function tryNetwork(
  keys: KeyStore,
  radio: WifiRadio,
  ssid: Uint8Array,
  password: Uint8Array,
  isWanted: () => boolean,
  state: WifiState,
): Promise<WifiOutcome> {
  const record = keys.crypto.memory.allocate(1 + ssid.length + password.length);
  const trial = {};
  let kept = false;
  try {
    record[0] = ssid.length;
    record.set(ssid, 1);
    record.set(password, 1 + ssid.length);
    password = record.subarray(1 + ssid.length);
    ssid = record.subarray(1, 1 + ssid.length);
    checkCredentials(ssid, password);
    if (!isWanted()) throw closed(UNWANTED);
    const joining = radio.join(ssid, password);
    state.trial = trial;
    const outcome = await joining;
    if (!isWanted()) throw closed(UNWANTED);
    if (outcome !== "connected") return outcome;
    await keys.log.save(keys.storing([[{ id: WIFI_KEY, type: KeyType.RAW_DATA }, record]]));
    kept = true;
    return outcome;
  } finally {
    keys.crypto.memory.release(record);
    // Going back would break off a newer session's trial.
    if (!kept && state.trial === trial) state.wayBack = rejoinWifi(keys, radio).catch(() => {});
  }
}

/** The strongest networks in range. Callers share a scan that is under way, as two lists would fill a small heap. */
export function scanNetworks(radio: WifiRadio, state: WifiState): Promise<Readonly<WifiList>> {
  return (state.scan ??= finishScan(radio.scan(), state));
}

async function finishScan(found: Promise<WifiNetwork[]>, state: WifiState): Promise<WifiList> {
  try {
    return await strongestNetworks(await found, state.clock);
  } finally {
    state.scan = undefined;
  }
}

/** At most 20, strongest first, each name once, and hidden networks left out. */
export async function strongestNetworks(networks: readonly WifiNetwork[], clock?: Clock): Promise<WifiList> {
  const best: WifiList = [];
  const names: string[] = [];
  for (let i = 0; i < networks.length; i++) {
    await nextTurn(clock);
    const network = networks[i];
    const { ssid, rssi } = network;
    if (ssid.length > MAX_SSID_SIZE || !(ssid[0] || ssid.some(Boolean))) continue;
    const name = String.fromCharCode.apply(undefined, ssid as unknown as number[]);
    const twin = names.indexOf(name);
    if (twin >= 0 && best[twin].rssi >= rssi) continue;
    if (twin < 0 && best.length === MAX_NETWORKS) {
      best.isCut = true;
      if (rssi <= best[MAX_NETWORKS - 1].rssi) continue;
    }
    // It moves up from its weaker twin's place, or else from the end.
    let at = twin >= 0 ? twin : Math.min(best.length, MAX_NETWORKS - 1);
    for (; at > 0 && best[at - 1].rssi < rssi; at--) {
      best[at] = best[at - 1];
      names[at] = names[at - 1];
    }
    best[at] = network;
    names[at] = name;
  }
  return best;
}
