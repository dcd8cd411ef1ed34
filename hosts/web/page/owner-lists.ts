// The devices that this browser owns, and the owners of one of them.
import type { SetupFlow } from "../flow.js";
import type { SavedDevice, SetupState } from "../state.js";
import { confirmFirst, copyOf, element, part, setShown } from "./dom.js";

type Owner = NonNullable<SetupState["owners"]>[number];

let drawn: Partial<SetupState> = {};

export function drawOwnerLists(flow: SetupFlow): void {
  const { devices, owners } = flow.state;
  if (devices !== drawn.devices) element("devices").replaceChildren(...devices.map((each) => cardFor(each, flow)));
  if (owners !== drawn.owners) element("owners").replaceChildren(...(owners ?? []).map((each) => rowFor(each, flow)));
  drawn = { devices, owners };
}

function cardFor({ id, name, network, damaged }: SavedDevice, flow: SetupFlow): HTMLElement {
  const card = copyOf("device-card");
  const title = part(card, "bdi");
  title.textContent = name || (title.textContent ?? "").replace(/^device$/, "Device");
  part(card, "small").textContent = damaged ?? (network ? `Wi-Fi: ${network}` : "No network yet");
  card.classList.toggle("damaged", !!damaged);
  for (const button of Array.from(card.querySelectorAll("button")))
    button.setAttribute("aria-label", `${button.textContent}: ${title.textContent}`);
  setShown(part(card, ".change"), !damaged);
  setShown(part(card, ".access"), !damaged);
  part(card, ".change").onclick = () => flow.open(id);
  part(card, ".access").onclick = () => flow.open(id, "owners");
  part(card, ".forget").onclick = () =>
    confirmFirst(
      `Forget ${title.textContent}?`,
      "The device keeps its network. You will need its code to change it from this browser again.",
      "Forget",
      () => flow.forget(id),
    );
  return card;
}

function rowFor({ id, name, self }: Owner, flow: SetupFlow): HTMLElement {
  const row = copyOf("owner-row");
  part(row, "bdi").textContent = name;
  part(row, "small").textContent = self ? "This browser" : "";
  const button = part(row, "button");
  button.setAttribute("aria-label", `Remove ${self ? "this browser" : name}`);
  button.onclick = () =>
    confirmFirst(
      `Remove ${self ? "this browser" : name}?`,
      "It will need the device’s code, or an invitation, to get access again.",
      "Remove",
      () => flow.revoke(id),
    );
  return row;
}
