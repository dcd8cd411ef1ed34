import { PakeError } from "../../modules/support/error.js";
import { deleteKey, keyFolder, keyPath, loadKey, savedNames } from "../commissioner/saved-keys.js";
import { printable, table, tell } from "../io/terminal.js";
import { type JsonFlag, printResult } from "./output.js";

interface KeysFlags extends JsonFlag {
  delete?: string;
}

interface Listing {
  name: string;
  path: string;
  owner?: { id: number; name: string };
  deviceId?: string;
  discriminator?: number;
  error?: string;
}

function listing(name: string): Listing {
  const path = keyPath(name);
  try {
    const key = loadKey(name, tell);
    const { deviceId, discriminator } = key;
    return { name, path, owner: { id: key.id, name: key.name }, deviceId, discriminator };
  } catch (error) {
    if (!(error instanceof PakeError)) throw error;
    return { name, path, error: error.message };
  }
}

function deleteCommand(name: string, flags: JsonFlag): void {
  const { owner } = listing(name);
  deleteKey(name);
  const lines = [
    `The key "${name}" is deleted. Its device was not told, and keeps its Wi-Fi network.`,
    `Unless that was done before, revoke the owner${owner ? ` ${owner.id} ${JSON.stringify(owner.name)}` : ""}, which takes one of the device's places:`,
    "xs-pake commission --owners lists them, --revoke ID removes one, and --forget-wifi removes the network.",
    "With a key, xs-pake connect NAME --leave or --reset tells the device and deletes the key in one step.",
  ];
  printResult(flags, { deleted: name }, lines.map(printable).join("\n"));
}

export function keysCommand(flags: KeysFlags): void {
  if (flags.delete !== undefined) return deleteCommand(flags.delete, flags);
  const folder = keyFolder();
  const keys = savedNames().map(listing);
  const rows = keys.map(({ name, owner, deviceId = "UNREADABLE", discriminator = "" }) => [
    name,
    deviceId,
    discriminator,
    owner ? `${owner.id} (${printable(owner.name)})` : "",
  ]);
  const text = rows.length
    ? table([["Name", "Device id", "Discriminator", "Owner"], ...rows])
    : printable(`No keys are saved in ${folder}. xs-pake commission --save NAME saves one.`);
  printResult(flags, { folder, keys }, text);
  const faults = keys.flatMap(({ error }) => error ?? []);
  if (faults.length) throw new PakeError("DATA_CORRUPT", faults.join("\n"));
}
