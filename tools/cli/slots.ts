import {
  attemptsIn,
  forgetOwner,
  isProvisioned,
  loadSetup,
  MAX_ATTEMPTS,
  OWNER_VERIFIER_KEY,
  setAttempts,
  SETUP_KEY,
  VERIFIER_KEY,
  WIFI_KEY,
} from "../../modules/commissioning/credential.js";
import { Algorithm, type KeyStore, KeyType, Usage } from "../../modules/index.js";
import { hasCode, PakeError } from "../../modules/support/error.js";
import { pressButton, withImageLock } from "./image-lock.js";
import { inImage, loadImage, saveImage } from "./image.js";
import { type JsonFlag, printable, printResult, table } from "./output.js";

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
  [OWNER_VERIFIER_KEY]: "owner's verifier",
  [OWNER_VERIFIER_KEY + 1]: "owner's setup record",
  [WIFI_KEY]: "Wi-Fi network",
};

function nameOf(names: Record<string, unknown>, value: number): string {
  return Object.keys(names).find((name) => names[name] === value) ?? `0x${value.toString(16).padStart(8, "0")}`;
}

function describe(keys: KeyStore, id: number): SlotListing {
  const holds = PURPOSES[id] ?? "app key";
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
  const slots = keys.listKeys().map((id) => describe(keys, id));
  const corrupt = slots.filter((slot) => slot.corrupt).map(({ id }) => id);
  const setup = isProvisioned(keys) && !corrupt.length ? inImage(flags.flash, () => loadSetup(keys)) : undefined;
  const attempts = attemptsIn(keys);
  const locked = attempts >= MAX_ATTEMPTS;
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
  ];
  const result = {
    provisioned: isProvisioned(keys),
    suite,
    discriminator,
    iterations,
    attempts,
    maxAttempts: MAX_ATTEMPTS,
    locked,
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
      if (!attemptsIn(keys)) return;
      setAttempts(keys, 0);
      saveImage(flags.flash, flash);
    });
  printResult(flags, { locked: false, attempts: 0, cleared }, `Unlocked. Failed attempts cleared: ${cleared}.`);
}

export async function resetCommand(flags: ImageFlags): Promise<void> {
  loadImage(flags.flash);
  await withImageLock(flags.flash, () => {
    const { flash, keys } = loadImage(flags.flash);
    forgetOwner(keys);
    inImage(flags.flash, () => loadSetup(keys));
    saveImage(flags.flash, flash);
  });
  printResult(flags, { reset: true }, "The owner is forgotten, and the label's code works again.");
}
