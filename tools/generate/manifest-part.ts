/** What one manifest adds, everywhere or on one platform. Paths are from the package's root. */
export interface Part {
  entries?: string[];
  c?: string[];
  include?: string[];
  more?: object;
  platforms?: Record<string, Part>;
}

export const SDK = "$(MODDABLE)/modules";
