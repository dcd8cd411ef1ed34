/** What one manifest adds, everywhere or on one platform. Paths are from the package's root. */
export interface Part {
  /** It includes the core manifest, and not the main one. */
  lean?: boolean;
  entries?: string[];
  /** A module that takes the name `xs-pake/board`. */
  board?: string;
  c?: string[];
  include?: string[];
  more?: object;
  platforms?: Record<string, Part>;
}

export const SDK = "$(MODDABLE)/modules";
