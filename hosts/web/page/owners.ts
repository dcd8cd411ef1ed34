// The screens that list a device's owners.
import type { SetupFlow } from "../flow.js";
import type { ListedOwner, SetupState } from "../state.js";
import { copyOf, element, part, setShown } from "./dom.js";
import { say, write } from "./language.js";
import { ask } from "./question.js";

export function othersIn({ owners = [] }: SetupState): ListedOwner[] {
  return owners.filter(({ self }) => !self);
}

export class OwnerLists {
  readonly #flow: SetupFlow;
  readonly #onLeave: () => void;
  #drawn: SetupState["owners"];
  /** On a full device, the owner whose place this browser is to take. */
  #chosen: ListedOwner | undefined;

  constructor(flow: SetupFlow, onLeave: () => void) {
    this.#flow = flow;
    this.#onLeave = onLeave;
    element("remove-others").onclick = () =>
      ask({
        title: "shared.removeAllTitle",
        words: "owner.removeWords",
        yes: ["button.remove", () => flow.revokeOthers()],
      });
  }

  draw(): void {
    const { state } = this.#flow;
    if (state.owners === this.#drawn) return;
    this.#drawn = state.owners;
    const others = othersIn(state);
    this.#chosen = others[0];
    element("owners").replaceChildren(...(state.owners ?? []).map((each) => this.#rowFor(each)));
    element("shared-owners").replaceChildren(...others.map((each) => this.#rowFor(each)));
    element("full-owners").replaceChildren(...others.map((each) => this.#choiceFor(each)));
    write("shared-title", others.length ? "shared.title" : "shared.titleAlone");
    setShown("shared-lead", others.length);
    setShown("remove-others", others.length > 1);
  }

  makeRoom(): void {
    if (this.#chosen) this.#askToRemove(this.#chosen);
  }

  #askToRemove({ id, name }: ListedOwner): void {
    ask({
      title: "owner.removeTitle",
      words: "owner.removeWords",
      values: { name },
      yes: ["button.remove", () => this.#flow.revoke(id)],
    });
  }

  #rowFor(owner: ListedOwner): HTMLElement {
    const row = named(copyOf("owner-row"), owner);
    const button = part(row, "button");
    button.setAttribute("aria-label", say(owner.self ? "owner.removeSelf" : "owner.remove", { name: owner.name }));
    button.onclick = owner.self ? this.#onLeave : () => this.#askToRemove(owner);
    return row;
  }

  #choiceFor(owner: ListedOwner): HTMLElement {
    const row = named(copyOf("owner-choice"), owner);
    const radio = part<HTMLInputElement>(row, "input");
    radio.checked = owner === this.#chosen;
    radio.onchange = () => (this.#chosen = owner);
    return row;
  }
}

/** The number tells owners of one name apart, and which came first. */
function named(row: HTMLElement, { id, name, self }: ListedOwner): HTMLElement {
  part(row, "bdi").textContent = name;
  part(row, "small").textContent = say(self ? "owner.self" : "owner.number", { id });
  return row;
}
