// What a session can do about the device's owners.
import { BLUETOOTH_SCHEME } from "../../../hosts/node/schemes.js";
import { groupDigits } from "../../../modules/codes/manual.js";
import type { Session } from "../../../modules/commissioner/session.js";
import {
  identifyDevice,
  invite,
  listOwners,
  renameOwner,
  revokeOwner,
} from "../../../modules/services/owners/client.js";
import { MAX_OWNER_NAME_SIZE } from "../../../modules/services/owners/messages.js";
import type { Owner } from "../../../modules/session/owner.js";
import { checkBytes, hasCode, invalid } from "../../../modules/support/error.js";
import { noteOwnerName } from "../../commissioner/saved-keys.js";
import { printable, shellWord, table, tell } from "../../io/terminal.js";
import type { Action } from "./run.js";

export interface OwnerFlags {
  identify?: boolean;
  owners?: boolean;
  revoke?: number[];
}

export interface InviteFlags {
  invite?: boolean;
  inviteSeconds?: number;
}

/** Gives undefined if the device has no such service, or will not say. */
export async function unlessLacking<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, "NOT_SUPPORTED") || hasCode(error, "REFUSED")) return undefined;
    throw error;
  }
}

export async function otherOwners(session: Session): Promise<Owner[]> {
  return (await listOwners(session)).filter(({ self }) => !self).map(({ id, name }) => ({ id, name }));
}

/** A name is in quotes, so that it cannot pass for the rest of the sentence. */
export function nameOwners(owners: Owner[]): string {
  return printable(owners.map(({ id, name }) => `${id} ${JSON.stringify(name)}`).join(", "));
}

/** A command for the user to run. `address` is the one that they gave, if any: a search may not find the device. */
export function commandAt(address: string | undefined, ...words: string[]): string {
  return ["xs-pake", ...words, ...(address ? [address] : [])].map(shellWord).join(" ");
}

const IDENTIFY: Action = {
  name: "--identify",
  async run(session, { result, lines }) {
    await identifyDevice(session);
    result.identified = true;
    lines.push("The device was asked to show itself.");
  },
};

export function identifyActions({ identify }: OwnerFlags): Action[] {
  return identify ? [IDENTIFY] : [];
}

export function renameAction(savedAs: string, id: number, name: string): Action {
  checkBytes("--rename", Buffer.from(name), 1, MAX_OWNER_NAME_SIZE);
  return {
    name: "--rename",
    async run(session, { result, lines }) {
      await renameOwner(session, name);
      result.owner = { id, name };
      lines.push(`The device now lists this owner as ${name}.`);
      try {
        noteOwnerName(savedAs, name);
      } catch (error) {
        tell(`The key still works, but xs-pake keys will show the old name: ${(error as Error).message}`);
      }
    },
  };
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

export function revokeAction(id: number): Action {
  return {
    name: `--revoke ${id}`,
    async run(session, { result, lines }) {
      await revokeOwner(session, id);
      result.revoked = [...((result.revoked as number[] | undefined) ?? []), id];
      lines.push(`Owner ${id} is revoked.`);
    },
  };
}

export function inviteActions(flags: InviteFlags, address?: string): Action[] {
  if (!flags.invite && flags.inviteSeconds !== undefined) throw invalid("--invite-seconds needs --invite");
  // Another computer may know a Bluetooth device by another ID.
  const join = commandAt(address?.startsWith(BLUETOOTH_SCHEME) ? BLUETOOTH_SCHEME : address, "commission");
  const run: Action["run"] = async (session, { result, lines }) => {
    const { manualCode, qrCode, seconds } = await invite(session, { seconds: flags.inviteSeconds });
    Object.assign(result, { manualCode, qrCode, seconds });
    const time = seconds % 60 || seconds === 60 ? `${seconds} seconds` : `${seconds / 60} minutes`;
    lines.push(`This code admits one commissioner within ${time}:`, { qr: qrCode });
    lines.push(`Manual code  ${groupDigits(manualCode)}`, `QR payload   ${qrCode}`);
    lines.push(`To become an owner, the guest runs: ${join} --code ${manualCode} --save NAME`);
  };
  return flags.invite ? [{ name: "--invite", run }] : [];
}
