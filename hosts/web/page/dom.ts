// The few ways in which the page touches its document. None of them takes markup.

export function element<T extends Element = HTMLInputElement>(id: string): T {
  return document.getElementById(id) as Element as T;
}

export function part<T extends Element = HTMLElement>(parent: Element, selector: string): T {
  return parent.querySelector(selector) as T;
}

export function copyOf(template: string): HTMLElement {
  return element<HTMLTemplateElement>(template).content.firstElementChild?.cloneNode(true) as HTMLElement;
}

export function setShown(target: string | Element, shown: unknown): void {
  (typeof target === "string" ? element(target) : target).toggleAttribute("hidden", !shown);
}

/** Leaves text that is the same alone, or a screen reader would say it again. */
export function setText(target: string | Element, text = ""): void {
  const found = typeof target === "string" ? element(target) : target;
  if (found.textContent !== text) found.replaceChildren(...nodesOf(text, found));
}

/** In a heading or a paragraph, no line breaks inside "Wi-Fi". */
export function nodesOf(text: string, parent: Element): (Node | string)[] {
  if (!parent.matches("h1, h2, p")) return [text];
  return text
    .split(/(Wi-Fi)/)
    .map((each, i) =>
      i % 2 ? Object.assign(document.createElement("span"), { className: "whole", textContent: each }) : each,
    );
}

/** A name, whose direction of writing does not spread to the text around it. */
export function isolated(name: string): HTMLElement {
  return Object.assign(document.createElement("bdi"), { textContent: name });
}

/** This page's address, with a code in its fragment if there is one. */
export function linkWith(code: string): string {
  return location.origin + location.pathname + location.search + (code ? `#${code}` : "");
}

export function all<T extends Element = HTMLElement>(selector: string, parent: ParentNode = document): T[] {
  return Array.from(parent.querySelectorAll<T>(selector));
}
