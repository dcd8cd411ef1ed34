// The updates that lie beside the page.
import { invalid } from "../../modules/support/error.js";
import { readUpdate } from "../update/read.js";

/** The page asks for the start of each, in every session of an owner's. */
const MAX_UPDATES = 8;

/** By their names beside the page. */
export function updateFiles(paths: string[] = []): Map<string, Uint8Array> {
  if (paths.length > MAX_UPDATES) throw invalid(`a page offers at most ${MAX_UPDATES} updates`);
  const nameAt = (place: number): string => (place ? `update-${place + 1}.ota` : "update.ota");
  return new Map(paths.map((path, place) => [nameAt(place), readUpdate(path, "INVALID_ARGUMENT").file]));
}
