// The list of networks, and the fields for the one that is chosen.
import { isSameName } from "../names.js";
import type { ListedNetwork, SetupState } from "../state.js";
import { copyOf, element, part, setShown } from "./dom.js";
import { say, write } from "./language.js";

export class NetworkForm {
  /** Undefined for "Another network". */
  chosen: ListedNetwork | undefined;
  readonly #onEdit: () => void;
  #listed: SetupState["networks"];

  constructor(onEdit: () => void) {
    this.#onEdit = onEdit;
    element("other").onchange = () => this.#choose(undefined);
    element("name").oninput = element("password").oninput = onEdit;
    element("open").onchange = () => {
      this.#drawFields();
      onEdit();
    };
    element("reveal").onchange = () => this.#drawFields();
  }

  /** Whether a password is asked for. */
  get isSecured(): boolean {
    return this.chosen ? this.chosen.secured : !element("open").checked;
  }

  get password(): string {
    return this.isSecured ? element("password").value : "";
  }

  clear(): void {
    this.chosen = this.#listed = undefined;
    element("name").value = element("password").value = "";
    element("open").checked = element("reveal").checked = false;
  }

  draw({ networks, network, isListCut }: SetupState): void {
    if (!networks || networks === this.#listed) return;
    const { chosen } = this;
    const rows = [...networks];
    if (chosen) {
      this.chosen = networks.find((each) => isSameName(each.ssid, chosen.ssid));
      // One scan can miss a network that is there.
      if (!this.chosen) rows.push((this.chosen = { ...chosen, rssi: -Infinity }));
    } else if (!this.#listed?.length && !element("name").value) this.chosen = likeliest(networks);
    this.#listed = networks;
    element("networks").replaceChildren(...rows.map((each) => this.#rowFor(each)));
    element("other").checked = !this.chosen;
    drawSaved(network, networks.length);
    setShown("cut", isListCut);
    this.#drawFields();
  }

  /** Scrolls the chosen row clear of the dock. */
  reveal(): void {
    document.querySelector("[name=network]:checked")?.parentElement?.scrollIntoView({ block: "nearest" });
  }

  #choose(network: ListedNetwork | undefined): void {
    this.chosen = network;
    // One network's password is not offered to another.
    element("password").value = "";
    this.#drawFields();
    this.#onEdit();
  }

  #rowFor(network: ListedNetwork): HTMLElement {
    const row = copyOf("network-row");
    const radio = part<HTMLInputElement>(row, "input");
    radio.checked = network === this.chosen;
    radio.onchange = () => this.#choose(network);
    part(row, "bdi").textContent = network.name;
    part(row, "small").textContent = noteOn(network);
    row.classList.toggle("unsupported", !!network.unsupported);
    setShown(part(row, ".lock"), network.secured);
    const strength = network.rssi > -60 ? "strong" : network.rssi > -75 ? "fair" : "weak";
    part(row, ".signal").classList.add(strength);
    part(row, ".signal").setAttribute("aria-label", say(`network.${strength}`));
    return row;
  }

  #drawFields(): void {
    const { chosen } = this;
    setShown("name-row", !chosen);
    setShown("open-row", !chosen);
    setShown("password-row", !chosen || (chosen.secured && !chosen.unsupported));
    write("password-label", chosen ? "network.passwordFor" : "network.password", { network: chosen?.name });
    element("password").disabled = !this.isSecured;
    element("password").type = element("reveal").checked ? "text" : "password";
  }
}

/** An open network is seldom the owner's own, and one tap would join it. */
function likeliest(networks: readonly ListedNetwork[]): ListedNetwork | undefined {
  const usable = networks.filter((each) => !each.unsupported);
  return usable.find((each) => each.saved) ?? usable.find((each) => each.secured) ?? usable[0];
}

function noteOn({ unsupported, rssi, saved, secured }: ListedNetwork): string {
  if (unsupported) return say("network.unsupported");
  if (rssi === -Infinity) return say("network.unseen");
  if (saved) return say("network.saved");
  return secured ? "" : say("network.open");
}

function drawSaved(network: SetupState["network"], count: number): void {
  if (network) write("saved", network.address ? "network.on" : "network.off", { network: network.name });
  else write("saved", count ? "network.some" : "network.none");
}
