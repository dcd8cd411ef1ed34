/** What one manifest adds, everywhere or on one platform. Paths are from the package's root. */
export interface Part {
  /** The manifest that it builds on, if that is not the main one. */
  base?: "core" | "none";
  entries?: string[];
  /** A module that takes the name `xs-pake/board`. */
  board?: string;
  /** Modules that are built already. Each takes the name `xs-pake/` and its file's. */
  built?: string[];
  c?: string[];
  include?: string[];
  more?: object;
  platforms?: Record<string, Part>;
}

export const SDK = "$(MODDABLE)/modules";

/** The example needs nearly 512 slots, where a target has 384 or 512 by default. The rest is for the app's own callbacks. */
export const STACK = { stack: 640 };

/** From the package's root, for a specifier such as `xs-pake/device`. */
export function modulePath(specifier: string): string {
  return specifier.replace("xs-pake", /^xs-pake\/(esp32|nrf52|moddable)\//.test(specifier) ? "hosts" : "modules");
}
