// What `device --trust` adds.
import { MAX_TRUSTED_KEYS } from "../../modules/services/update/messages.js";
import { invalid } from "../../modules/support/error.js";
import type { UpdateSettings } from "../simulator/bootloader.js";
import { SlotFiles } from "../simulator/slot-files.js";
import { publicPem, readKey } from "../update/signing-keys.js";

export function updateSettings(flash: string, keyPaths: string[]): UpdateSettings {
  const trust = [...new Set(keyPaths.map((path) => publicPem(readKey(path))))];
  if (trust.length > MAX_TRUSTED_KEYS)
    throw invalid(`a device trusts at most ${MAX_TRUSTED_KEYS} keys, and --trust names ${trust.length}`);
  return { trust, storage: new SlotFiles(flash) };
}
