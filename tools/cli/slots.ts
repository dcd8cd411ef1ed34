import { isProvisioned, loadSetup, resetting } from "../../modules/device/credential.js";
import {
  attemptsIn,
  clearingAttempts,
  failuresIn,
  isLocked,
  MAX_ATTEMPTS,
  MAX_FAILURES,
} from "../../modules/device/gate/guess-limits.js";
import {
  FIRST_OWNER_KEY,
  OWNERS_KEY,
  REKEYED_SRP_KEY,
  REKEYED_VERIFIER_KEY,
  SETUP_KEY,
  SRP_KEY,
  VERIFIER_KEY,
  WIFI_KEY,
} from "../../modules/device/slots.js";
import { Algorithm, FIRST_APP_KEY, KeyType, Usage } from "../../modules/keys/attributes.js";
import type { KeyStore } from "../../modules/keys/store.js";
import { hasCode, PakeError } from "../../modules/support/error.js";
import { printable, table } from "../io/terminal.js";
import { pressButton, withImageLock } from "./image-lock.js";
import { inImage, loadImage, saveImage } from "./image.js";
import { type JsonFlag, printResult } from "./output.js";

interface ImageFlags extends JsonFlag {
  flash: string;
}

interface SlotListing {
  id: number;
  holds: string;
  corrupt: boolean;
  type?: string;
  bits?: number;
  usage?: string[];
  algorithm?: string;
}

const PURPOSES: Record<number, string> = {
  [VERIFIER_KEY]: "verifier",
  [SETUP_KEY]: "setup record",
  [REKEYED_VERIFIER_KEY]: "owner's verifier",
  [REKEYED_VERIFIER_KEY + 1]: "owner's setup record",
  [WIFI_KEY]: "Wi-Fi network",
  [SRP_KEY]: "SRP verifier",
  [REKEYED_SRP_KEY]: "owner's SRP verifier",
  [OWNERS_KEY]: "list of owners",
};

function purposeOf(keys: KeyStore, id: number): string {
  const isOwners = id >= FIRST_OWNER_KEY && id < FIRST_APP_KEY && keys.log.has(OWNERS_KEY);
  return PURPOSES[id] ?? (isOwners ? "a returning owner's verifier" : "app key");
}

function nameOf(names: Record<string, unknown>, value: number): string {
  return Object.keys(names).find((name) => names[name] === value) ?? `0x${value.toString(16).padStart(8, "0")}`;
}

function describe(keys: KeyStore, id: number): SlotListing {
  const holds = purposeOf(keys, id);
  try {
    const { type, bits, usage, algorithm } = keys.getKeyAttributes(id);
    const flags = Object.entries(Usage).flatMap(([name, flag]) => (usage & flag ? [name] : []));
    return {
      id,
      holds,
      corrupt: false,
      type: nameOf(KeyType, type),
      bits,
      usage: flags,
      algorithm: nameOf(Algorithm, algorithm),
    };
  } catch (error) {
    if (!hasCode(error, "DATA_CORRUPT")) throw error;
    return { id, holds, corrupt: true };
  }
}

export function slotsCommand(flags: ImageFlags): void {
  const { keys } = loadImage(flags.flash);
  const ids = keys.log.has(OWNERS_KEY) ? [OWNERS_KEY, ...keys.listKeys()] : keys.listKeys();
  const slots = ids.map((id) => describe(keys, id));
  const corrupt = slots.filter((slot) => slot.corrupt).map(({ id }) => id);
  const setup = isProvisioned(keys) && !corrupt.length ? inImage(flags.flash, () => loadSetup(keys)) : undefined;
  const attempts = attemptsIn(keys);
  const failures = failuresIn(keys);
  const locked = isLocked(keys);
  const { version: format, copies, repairs } = keys.log.state;
  const { damage } = keys.log;
  const { suite, discriminator, iterations } = setup ?? {};
  const rows = slots.map(({ id, holds, type = "CORRUPT", bits = "", usage = [], algorithm = "" }) => [
    id,
    holds,
    type,
    bits,
    usage.join(","),
    algorithm,
  ]);
  const text = [
    slots.length
      ? table([["Slot", "Holds", "Type", "Bits", "Usage", "Algorithm"], ...rows])
      : "No keys: the image is not provisioned.",
    ...(setup ? [`Suite ${printable(setup.suite)}, discriminator ${discriminator}, ${iterations} iterations`] : []),
    `Failed attempts: ${attempts} of ${MAX_ATTEMPTS}${locked ? ". Locked: xs-pake unlock clears it." : ""}`,
    `Failures since the last unlock: ${failures} of ${MAX_FAILURES}`,
    ...(copies.length ? [`Format ${format}, ${copies.length > 1 ? "two copies" : "one copy"}`] : []),
    ...(copies.length === 1 ? ["There is no second copy. The device tries to make one when it starts."] : []),
    ...damage.map((reason) => `Damage: ${reason}`),
    ...(repairs ? [`Repairs so far: ${repairs}`] : []),
  ];
  const result = {
    provisioned: isProvisioned(keys),
    suite,
    discriminator,
    iterations,
    attempts,
    maxAttempts: MAX_ATTEMPTS,
    failures,
    maxFailures: MAX_FAILURES,
    locked,
    format,
    copies: copies.length,
    damage,
    repairs,
    keys: slots,
  };
  printResult(flags, result, text.join("\n"));
  if (corrupt.length)
    throw new PakeError("DATA_CORRUPT", `${flags.flash}: key slot ${corrupt.join(" and ")} is corrupt`);
}

export async function unlockCommand(flags: ImageFlags): Promise<void> {
  const cleared = attemptsIn(loadImage(flags.flash).keys);
  if (!(await pressButton(flags.flash)))
    await withImageLock(flags.flash, () => {
      const { flash, keys } = loadImage(flags.flash);
      inImage(flags.flash, () => loadSetup(keys));
      if (!attemptsIn(keys) && !failuresIn(keys)) return;
      keys.log.run(clearingAttempts(keys));
      saveImage(flags.flash, flash);
    });
  printResult(flags, { locked: false, attempts: 0, cleared }, `Unlocked. Failed attempts cleared: ${cleared}.`);
}

export async function resetCommand(flags: ImageFlags): Promise<void> {
  loadImage(flags.flash);
  await withImageLock(flags.flash, () => {
    const { flash, keys } = loadImage(flags.flash);
    inImage(flags.flash, () => keys.log.run(resetting(keys)));
    saveImage(flags.flash, flash);
  });
  printResult(flags, { reset: true }, "The device is reset, and the label's code works again.");
}
