// What a session can do about the device's owners.
import { hostname } from "node:os";
import { groupDigits } from "../../../modules/codes/manual.js";
import type { OwnerKey } from "../../../modules/commissioner/owner-key.js";
import { becomeOwner, invite, listOwners, revokeOwner } from "../../../modules/services/owners/client.js";
import { MAX_OWNER_NAME_SIZE } from "../../../modules/services/owners/messages.js";
import { checkBytes, invalid, PakeError } from "../../../modules/support/error.js";
import { checkKeyFolder, deleteKey, hasKey, keyPath, loadKey, saveKey } from "../../commissioner/saved-keys.js";
import { printable, shellWord, table } from "../../io/terminal.js";
import type { Action } from "./run.js";

export interface OwnerFlags {
  owners?: boolean;
  revoke?: number[];
}

export interface SaveFlags {
  save?: string;
  ownerName?: string;
}

export interface InviteFlags {
  invite?: boolean;
  inviteSeconds?: number;
}

/** Tells the device's other owners which key this is, and on which computer. */
function defaultOwnerName(name: string): string {
  const characters = [...`${name}@${hostname().split(".")[0]}`];
  while (Buffer.byteLength(characters.join("")) > MAX_OWNER_NAME_SIZE) characters.pop();
  return characters.join("");
}

function refuseTaken(name: string): void {
  if (!hasKey(name)) return;
  // A corrupt one is named as such.
  loadKey(name);
  throw new PakeError(
    "ALREADY_EXISTS",
    `a key is saved as "${name}" already, and is never replaced. Use it with xs-pake connect ${shellWord(name)}, ` +
      `or choose another name. If its device no longer knows it, run xs-pake keys --delete ${shellWord(name)}`,
  );
}

/** Says what became of the key. It is deleted only if the device has said, in the session, that it stored nothing. */
function failureToSave(name: string, comeBack: string, isSaved: boolean, error: unknown): unknown {
  if (!(error instanceof PakeError)) return error;
  if (isSaved && error.code !== "REFUSED")
    return new PakeError(
      error.code,
      `${error.message}\nThe key is kept, because the device may have stored the owner: ${comeBack} tells.`,
    );
  if (isSaved) deleteKey(name);
  const advice: Record<string, string> = {
    NOT_SUPPORTED: "Leave out --save, or update the device's firmware.",
    REFUSED: "--owners lists the device's owners, and --revoke makes room.",
  };
  return new PakeError(
    error.code,
    `--save failed: ${error.message}\nNo key was saved. ${advice[error.code] ?? ""}`.trim(),
  );
}

/** `address` is the one that the user gave, if any. */
export function saveActions({ save: name, ownerName }: SaveFlags, address?: string): Action[] {
  if (name === undefined) {
    if (ownerName !== undefined) throw invalid("--owner-name needs --save");
    return [];
  }
  const path = keyPath(name);
  if (ownerName !== undefined) checkBytes("--owner-name", Buffer.from(ownerName), 1, MAX_OWNER_NAME_SIZE);
  checkKeyFolder();
  refuseTaken(name);
  const comeBack = ["xs-pake", "connect", name, ...(address ? [address] : [])].map(shellWord).join(" ");
  const run: Action["run"] = async (session, { result, lines }) => {
    let isSaved = false;
    function save(key: OwnerKey): void {
      saveKey(name as string, key);
      isSaved = true;
    }
    const key = await becomeOwner(session, { name: ownerName ?? defaultOwnerName(name), save }).catch((error) =>
      Promise.reject(failureToSave(name, comeBack, isSaved, error)),
    );
    result.owner = { id: key.id, name: key.name };
    result.saved = { name, path };
    lines.push(`This computer is now owner ${key.id}. Its key is ${path}.`);
    lines.push(`Come back without the code: ${comeBack}`);
  };
  return [{ name: "--save", run }];
}

const LIST: Action = {
  name: "--owners",
  async run(session, { result, lines }) {
    const owners = await listOwners(session);
    result.owners = owners;
    const rows = owners.map(({ id, name, self }) => [id, self ? "yes" : "", printable(name)]);
    lines.push(...(rows.length ? table([["Id", "You", "Owner"], ...rows]).split("\n") : ["The device has no owners."]));
  },
};

export function listActions({ owners }: OwnerFlags): Action[] {
  return owners ? [LIST] : [];
}

/** `savedAs` is the name of the key, if the owner is the one whose session it is. */
export function revokeAction(id: number, savedAs?: string): Action {
  return {
    name: `--revoke ${id}`,
    async run(session, { result, lines }) {
      await revokeOwner(session, id);
      result.revoked = [...((result.revoked as number[] | undefined) ?? []), id];
      lines.push(`Owner ${id} is revoked.`);
      if (savedAs !== undefined)
        lines.push(`That was this key, which no longer works: xs-pake keys --delete ${shellWord(savedAs)} removes it.`);
    },
  };
}

export function inviteActions(flags: InviteFlags): Action[] {
  if (!flags.invite && flags.inviteSeconds !== undefined) throw invalid("--invite-seconds needs --invite");
  const run: Action["run"] = async (session, { result, lines }) => {
    const { manualCode, qrCode, seconds } = await invite(session, { seconds: flags.inviteSeconds });
    Object.assign(result, { manualCode, qrCode, seconds });
    const time = seconds % 60 || seconds === 60 ? `${seconds} seconds` : `${seconds / 60} minutes`;
    lines.push(`This code admits one commissioner within ${time}:`, { qr: qrCode });
    lines.push(`Manual code  ${groupDigits(manualCode)}`, `QR payload   ${qrCode}`);
  };
  return flags.invite ? [{ name: "--invite", run }] : [];
}
