// What an owner can do with one device, beside changing its network and its owners.
import type { SetupFlow } from "../flow.js";
import { checkedOwnerName } from "../names.js";
import type { SetupState } from "../state.js";
import type { TextKey } from "../text.js";
import { copyOf, element, isolated, part, setShown } from "./dom.js";
import { deviceName, write } from "./language.js";
import { ask } from "./question.js";

interface Setting {
  icon: string;
  label: TextKey;
  choose(flow: SetupFlow): unknown;
}

/** In the order of their rows. */
const SETTINGS: readonly Setting[] = [
  { icon: "light", label: "settings.identify", choose: (flow) => flow.identify() },
  { icon: "pencil", label: "settings.renameDevice", choose: askForDeviceName },
  { icon: "person", label: "settings.renameOwner", choose: askForOwnerName },
  { icon: "box", label: "settings.sell", choose: askToErase },
];

/** What the owner has called the device at hand. It may be empty. */
export function givenName({ devices, savedAs }: SetupState): string {
  return devices.find(({ id }) => id === savedAs)?.name ?? "";
}

export function drawSettings(flow: SetupFlow): void {
  const { network, hasWifi } = flow.state;
  element("device-name").replaceChildren(isolated(deviceName(givenName(flow.state))));
  setShown("device-network", hasWifi);
  write("device-network", network ? "devices.network" : "devices.noNetwork", { network: network?.name });
  if (!element("settings").children.length) element("settings").append(...SETTINGS.map((each) => rowFor(each, flow)));
}

export function askToErase(flow: SetupFlow): void {
  ask({
    title: "leave.eraseTitle",
    words: "leave.eraseWords",
    values: { name: deviceName(givenName(flow.state)) },
    yes: ["leave.eraseVerb", () => flow.leave({ erase: true })],
  });
}

export function askToUpdate(flow: SetupFlow): void {
  const { step, savedAs = "", update } = flow.state;
  async function install(): Promise<void> {
    // A finished set-up has hung up.
    if (step === "done") await flow.open(savedAs, "owners");
    if (flow.state.step === "owners") await flow.update();
  }
  ask({
    title: "update.title",
    words: "update.words",
    values: { name: deviceName(givenName(flow.state)), version: update?.version },
    yes: ["update.verb", install],
    isHarmless: true,
  });
}

function askForDeviceName(flow: SetupFlow): void {
  const { savedAs = "" } = flow.state;
  ask({
    title: "settings.renameDevice",
    words: "settings.renameDeviceWords",
    answer: givenName(flow.state),
    yes: ["button.save", (name) => flow.renameDevice(savedAs, name)],
    isHarmless: true,
  });
}

function askForOwnerName(flow: SetupFlow): void {
  ask({
    title: "settings.renameOwner",
    words: "settings.renameOwnerWords",
    answer: flow.state.owners?.find(({ self }) => self)?.name ?? "",
    check: checkedOwnerName,
    yes: ["button.save", (name) => flow.renameOwner(name)],
    isHarmless: true,
  });
}

function rowFor({ icon, label, choose }: Setting, flow: SetupFlow): HTMLElement {
  const row = copyOf("setting-row");
  part(row, "use").setAttribute("href", `#i-${icon}`);
  write(part(row, "span"), label);
  part(row, "button").onclick = () => choose(flow);
  return row;
}
