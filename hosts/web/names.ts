// The names of networks and of owners.
import { MAX_OWNER_NAME_SIZE } from "../../modules/services/owners/messages.js";
import { Trouble } from "./problems.js";
import type { Say } from "./text.js";

const BROWSERS = { Edg: "Edge", OPR: "Opera", SamsungBrowser: "Samsung Internet", Chrome: "Chrome" };
const SYSTEMS = {
  Android: "Android",
  iPhone: "iPhone",
  iPad: "iPad",
  CrOS: "ChromeOS",
  Windows: "Windows",
  Macintosh: "Mac",
  Linux: "Linux",
};

/** Without the characters that would turn the text around it, or break its line. */
export function shownName(name: string | Uint8Array): string {
  const text = typeof name === "string" ? name : new TextDecoder("utf-8", { ignoreBOM: true }).decode(name);
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, "\ufffd");
}

export function isSameName(a: Uint8Array, b?: Uint8Array): boolean {
  return a.join() === b?.join();
}

function fitsDevice(name: string): boolean {
  return new TextEncoder().encode(name).length <= MAX_OWNER_NAME_SIZE;
}

export function checkedOwnerName(given: string): string {
  const name = given.trim();
  if (name && fitsDevice(name)) return name;
  throw new Trouble("BAD_OWNER_NAME", name ? "owner.longName" : "owner.noName", { field: "ownerName" });
}

/** For an owner who gives no name, such as "Chrome on Android". */
export function browserName(say: Say): string {
  const find = (names: Record<string, string>): string | undefined =>
    Object.entries(names).find(([mark]) => navigator.userAgent.includes(mark))?.[1];
  const browser = find(BROWSERS) ?? say("owner.browser");
  const system = find(SYSTEMS);
  return system ? say("owner.browserOn", { browser, system }) : browser;
}

/** With a number after it if it is taken, and cut to what a device stores. */
export function distinctName(name: string, taken: readonly string[]): string {
  for (let count = 1; ; count++) {
    const suffix = count > 1 ? ` ${count}` : "";
    const characters = [...name];
    while (!fitsDevice(characters.join("") + suffix)) characters.pop();
    const candidate = characters.join("") + suffix;
    if (!taken.includes(candidate)) return candidate;
  }
}
