// A file crosses as open, any number of writes, and close with its SHA-256. The writes may be a transfer's pieces.
import { decodeText, encodeText } from "../../support/bytes.js";
import { invalid } from "../../support/error.js";

export const enum FileEndpoint {
  Open = "pake.file.open",
  Write = "pake.file.write",
  Close = "pake.file.close",
}
export const MAX_FILE_NAME_SIZE = 255;

/** The last part of a path. It names a file in a directory, and nothing else. */
export function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
  if (name === "" || name === "." || name === "..") throw invalid("the file's name names no file");
  // A loop over the characters would take XS longer than a slice may.
  const escaped = encodeURIComponent(decodeText(encodeText(name)));
  for (const control of ["%0", "%1", "%7F", "%C2%8", "%C2%9"])
    if (escaped.includes(control)) throw invalid("the file's name holds a control character");
  return name;
}
