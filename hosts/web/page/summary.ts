// The screens that say what is now true of a device, or will be.
import type { SetupState } from "../state.js";
import type { TextKey } from "../text.js";
import { copyOf, element, isolated, part, setShown, setText } from "./dom.js";
import { deviceName, language, say, write } from "./language.js";
import { othersIn } from "./owners.js";
import { givenName } from "./settings.js";

/** One without names is left out. */
type Fact = readonly [icon: string, label: TextKey, names: readonly string[]];

const LEFT = {
  no: ["left.title", "left.lead"],
  partly: ["left.partlyTitle", "left.partlyLead"],
  all: ["left.erasedTitle", "left.erasedLead"],
} as const;

function networkFact({ network, hasWifi }: SetupState): Fact {
  if (!network) return ["wifi", "fact.wifi", hasWifi ? [say("devices.noNetwork")] : []];
  return ["wifi", network.address ? "fact.connected" : "fact.notConnected", [network.name]];
}

function selfFact({ owners = [] }: SetupState): Fact {
  return ["phone", "fact.self", owners.filter(({ self }) => self).map(({ name }) => name)];
}

function othersFact(state: SetupState): Fact {
  return ["person", "fact.others", othersIn(state).map(({ name }) => name)];
}

function whatStays(state: SetupState): Fact[] {
  const [icon, label, names] = othersFact(state);
  return [
    ["wifi", "fact.keepsNetwork", state.network ? [state.network.name] : []],
    [icon, label, names.length ? names : [say("fact.nobody")]],
  ];
}

function drawFacts(id: string, facts: readonly Fact[]): void {
  const list = new Intl.ListFormat(language.tag);
  const rows = facts
    .filter(([, , names]) => names.length)
    .map(([icon, label, names]) => {
      const row = copyOf("fact-row");
      part(row, "use").setAttribute("href", `#i-${icon}`);
      write(part(row, "small"), label);
      part(row, "b").append(
        ...list.formatToParts(names).map(({ type, value }) => (type === "element" ? isolated(value) : value)),
      );
      return row;
    });
  element(id).replaceChildren(...rows);
}

export function drawShared(state: SetupState): void {
  drawFacts("shared-facts", [selfFact(state), networkFact(state)]);
}

export function drawDone(state: SetupState): void {
  const { remembered, hasWifi, networks, mayEvict } = state;
  // Whoever was never shown the networks came only for access.
  const gainedAccess = remembered && !networks && othersIn(state).length > 0;
  const more = say(remembered ? "done.comeBack" : "done.close");
  const name = givenName(state);
  if (gainedAccess) write("done-title", "done.accessTitle");
  else write("done-title", name ? "done.namedTitle" : "done.title", { name });
  setText("done-lead", hasWifi ? more : say("done.noWifi", { more }));
  drawFacts("done-facts", [networkFact(state), selfFact(state), othersFact(state)]);
  setShown("done-eviction", remembered && mayEvict);
}

export function drawLeaving(state: SetupState): void {
  write("leaving-title", "leave.title", { name: deviceName(givenName(state)) });
  drawFacts("leaving-facts", whatStays(state));
}

export function drawLeft(state: SetupState): void {
  const { name, erased } = state.left ?? {};
  const [title, lead] = LEFT[erased ?? "no"];
  element("left-mark").classList.toggle("good", erased !== "partly");
  element("left-icon").setAttribute("href", erased === "partly" ? "#i-alert" : "#i-check");
  write("left-title", title, { name: deviceName(name) });
  write("left-lead", lead);
  drawFacts("left-facts", erased ? [] : whatStays(state));
}
