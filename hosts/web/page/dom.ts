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
export function setText(id: string, text = ""): void {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** This page's address, with a code in its fragment if there is one. */
export function linkWith(code: string): string {
  return location.origin + location.pathname + location.search + (code ? `#${code}` : "");
}

let watcher: { destroy(): void; onclose?(): void } | undefined;

/** What Android's back gesture and the Escape key do, in place of leaving the page. */
export function onBackGesture(action: (() => unknown) | undefined): void {
  const { CloseWatcher } = globalThis as object as { CloseWatcher?: new () => NonNullable<typeof watcher> };
  watcher?.destroy();
  watcher = action && CloseWatcher && Object.assign(new CloseWatcher(), { onclose: action });
}

/** Asks before something that cannot be undone. */
export function confirmFirst(title: string, words: string, verb: string, action: () => void): void {
  const dialog = element<HTMLDialogElement>("question");
  setText("question-title", title);
  setText("question-words", words);
  setText("yes", verb);
  element("no").onclick = () => dialog.close();
  element("yes").onclick = () => {
    dialog.close();
    action();
  };
  dialog.showModal();
}
