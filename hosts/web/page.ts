// The commissioner page: a code, then a network.
import { parseSetupCode } from "../../modules/codes.js";
import { commission, connectBle, joinWifi, PakeError, scanWifi, type Session } from "../../modules/commissioner.js";
import type { Host } from "../../modules/device.js";
import { nobleDriver } from "../../modules/noble.js";
import type { WifiNetwork } from "../../modules/wifi.js";
import { bluetooth, chooseDevice } from "./bluetooth.js";
import { findSimulatedDevice } from "./bridge.js";
import { canScan, scanCode } from "./camera.js";
import { NO_BLUETOOTH, STAGES, wordsFor } from "./words.js";

/** Set when the page is bundled. */
declare const SIMULATED: boolean;

const host: Host = {
  drivers: [nobleDriver],
  random: (bytes) => void crypto.getRandomValues(bytes as Uint8Array<ArrayBuffer>),
  clock: {
    now: () => performance.now(),
    set: (callback, delay) => setTimeout(callback, delay),
    clear: (timer) => clearTimeout(timer as number),
  },
};
const element = <T = HTMLInputElement>(id: string): T => document.getElementById(id) as T;
const say = (text: string): string => (element("status").textContent = text);
let session: Session | undefined;
let chosen: WifiNetwork | undefined;

function show(form?: "pair" | "wifi"): void {
  for (const id of ["pair", "wifi"]) element(id).hidden = id !== form;
}

async function work(action: () => Promise<void>): Promise<void> {
  const setBusy = (busy: boolean): void => {
    element("busy").hidden = !busy;
    document.querySelectorAll("button").forEach((button) => (button.disabled = busy));
  };
  element("problem").textContent = "";
  element("camera").hidden = true;
  setBusy(true);
  try {
    await action();
  } catch (failure) {
    say("");
    element("problem").textContent = wordsFor(failure);
    if (element("wifi").hidden) session?.close();
    const open = session && !session.closed;
    show(open ? "wifi" : "pair");
    element(open ? "password" : "code").focus();
    element("problem").scrollIntoView({ block: "nearest" });
  } finally {
    setBusy(false);
  }
}

function finish(text: string): void {
  session?.close();
  show();
  say(text);
}

async function pair(): Promise<void> {
  if (!SIMULATED && !bluetooth) throw new Error(NO_BLUETOOTH);
  const code = element("code").value;
  const parsed = parseSetupCode(code);
  say("Looking for the device…");
  const link = await connectBle(host.clock, await (SIMULATED ? findSimulatedDevice : chooseDevice)(parsed));
  session = await commission({ host, link, code, onStage: (stage) => say(STAGES[stage]) });
  await listNetworks().catch((error) => {
    if (!(error instanceof PakeError && error.remoteCode === "DOES_NOT_EXIST")) throw error;
    finish("The code is right, and this device needs no Wi-Fi. You can close this page.");
  });
}

function choose(network?: WifiNetwork): void {
  chosen = network;
  element("name-row").hidden = !!network;
  element("password-row").hidden = network?.secured === false;
}

function rowFor(network: WifiNetwork): HTMLElement {
  const radio = Object.assign(document.createElement("input"), {
    type: "radio",
    name: "network",
    onchange: () => choose(network),
  });
  const strength = network.rssi > -60 ? "strong" : network.rssi > -75 ? "fair" : "weak";
  const detail = Object.assign(document.createElement("small"), {
    textContent: network.secured ? strength : `${strength}, open`,
  });
  const row = document.createElement("label");
  row.append(radio, new TextDecoder().decode(network.ssid), detail);
  return row;
}

async function listNetworks(): Promise<void> {
  say("The device is looking for networks…");
  element("networks").replaceChildren(...(await scanWifi(session as Session)).map(rowFor));
  say("");
  show("wifi");
  const first = document.querySelector("[name=network]") as HTMLInputElement;
  first.click();
  first.focus();
}

async function join(): Promise<void> {
  say("The device is trying the network…");
  const password = element("password-row").hidden ? "" : element("password").value;
  const { outcome, address } = await joinWifi(session as Session, chosen?.ssid ?? element("name").value, password);
  if (outcome !== "connected") throw outcome;
  element("password").value = element("code").value = "";
  finish(`Done. The device is on the network, at ${address}. You can close this page.`);
}

/** The fragment never reaches a server, and is taken out of the history. */
function takeFragment(): void {
  if (location.hash.length < 2) return;
  element("code").value = new URLSearchParams(`code=${location.hash.slice(1).replace(/^code=/, "")}`).get("code") ?? "";
  history.replaceState(null, "", location.pathname + location.search);
}

element("pair").onsubmit = (event) => (event.preventDefault(), work(pair));
element("wifi").onsubmit = (event) => (event.preventDefault(), work(join));
element("refresh").onclick = () => work(listNetworks);
element("other").onchange = () => choose();
element("scan").onclick = () => {
  if (!element("camera").hidden) return (element("camera").hidden = true);
  return scanCode(element("camera")).then(
    (code) => code && ((element("code").value = code), say("The code was read. Now press Connect.")),
    (error) => (element("problem").textContent = wordsFor(error)),
  );
};
element("scan").hidden = !canScan;
element("simulated").hidden = !SIMULATED;
if (!SIMULATED && !bluetooth) element("problem").textContent = NO_BLUETOOTH;
addEventListener("hashchange", takeFragment);
takeFragment();
element("code").focus();
