// Reads an update that a user has named.
import type { Hash } from "../../modules/driver/contract.js";
import { checkUpdateFile } from "../../modules/services/update/client-file.js";
import { MAX_UPDATE_SIZE, type UpdateHeader } from "../../modules/services/update/header.js";
import { type ErrorCode, PakeError } from "../../modules/support/error.js";
import { sessionHost } from "../commissioner/host.js";
import { readRegularFile } from "../io/files.js";

/** A file that can be read, but is no whole update, fails with `code`. */
export function readUpdate(path: string, code: ErrorCode): { file: Buffer; header: UpdateHeader } {
  const file = readRegularFile(path, MAX_UPDATE_SIZE);
  try {
    return { file, header: checkUpdateFile(file, sessionHost.drivers[0].primitives.sha256 as Hash) };
  } catch (error) {
    throw error instanceof PakeError ? new PakeError(code, `${path}: ${error.message}`, error.code) : error;
  }
}
