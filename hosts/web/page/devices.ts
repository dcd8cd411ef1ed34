// The devices that this browser remembers.
import type { SavedDevice, SetupState } from "../state.js";
import { all, copyOf, element, part, setShown } from "./dom.js";
import { deviceName, say } from "./language.js";
import { ask, type Button } from "./question.js";

interface DeviceActions {
  open(id: string, to: "network" | "owners" | "leaving"): unknown;
  forget(id: string): unknown;
}

let drawn: SetupState["devices"] | undefined;

export function drawDevices({ devices, mayEvict }: SetupState, actions: DeviceActions): void {
  setShown("devices-eviction", mayEvict);
  if (devices !== drawn) element("devices").replaceChildren(...devices.map((each) => cardFor(each, actions)));
  drawn = devices;
}

function noteOn({ damaged, refused, unfinished, network }: SavedDevice): string {
  if (damaged) return damaged;
  if (refused) return say("devices.refused");
  if (unfinished) return say("devices.unfinished");
  return say(network ? "devices.network" : "devices.noNetwork", { network });
}

function cardFor(device: SavedDevice, { open, forget }: DeviceActions): HTMLElement {
  const { id, damaged } = device;
  const name = deviceName(device.name);
  const card = copyOf("device-card");
  part(card, "bdi").textContent = name;
  part(card, "small").textContent = noteOn(device);
  card.classList.toggle("damaged", !!damaged);
  for (const button of all("button", card))
    button.setAttribute("aria-label", say("devices.action", { action: button.textContent, name }));
  setShown(part(card, ".change"), !damaged);
  setShown(part(card, ".settings"), !damaged);
  part(card, ".change").onclick = () => open(id, "network");
  part(card, ".settings").onclick = () => open(id, "owners");
  part(card, ".forget").onclick = () => {
    const question = { title: "forget.title", values: { name } } as const;
    const connect: Button = ["forget.connect", () => open(id, "leaving")];
    if (damaged) ask({ ...question, words: "forget.wordsDamaged", yes: ["forget.button", () => forget(id)] });
    else
      ask({
        ...question,
        words: "forget.words",
        yes: connect,
        isHarmless: true,
        otherwise: ["forget.onlyHere", () => forget(id)],
      });
  };
  return card;
}
