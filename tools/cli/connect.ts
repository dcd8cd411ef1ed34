import { connectAsOwner } from "../../modules/commissioner/connect-as-owner.js";
import type { Session } from "../../modules/commissioner/session.js";
import { hasCode, invalid, PakeError } from "../../modules/support/error.js";
import type { Link } from "../../modules/wire/link.js";
import { chooseSuite } from "../build/suites.js";
import { checkAddress, reach } from "../commissioner/candidates.js";
import { sessionHost as nodeHost } from "../commissioner/host.js";
import { loadKey } from "../commissioner/saved-keys.js";
import { shellWord, tell } from "../io/terminal.js";
import { type ActionFlags, actionsFor } from "./actions/basic.js";
import { addFirmwareActions, type FirmwareFlags, reconnectAsOwner } from "./actions/firmware.js";
import { leaveAction, resetAction, revokeSelfAction, type Self } from "./actions/leave.js";
import {
  identifyActions,
  inviteActions,
  type InviteFlags,
  listActions,
  type OwnerFlags,
  renameAction,
  revokeAction,
} from "./actions/owners.js";
import { type Action, prepareActions, runActions } from "./actions/run.js";
import type { JsonFlag } from "./output.js";
import { isInteractive } from "./prompt.js";

interface ConnectFlags extends JsonFlag, ActionFlags, OwnerFlags, InviteFlags, FirmwareFlags {
  rename?: string;
  leave?: boolean;
  reset?: boolean;
}

/** The action, if any, by which the owner gives the device up. */
function lastActions(self: Self, flags: ConnectFlags): Action[] {
  const revokesSelf = flags.revoke?.includes(self.id);
  if (flags.reset) {
    const undone = {
      "--ssid": flags.ssid,
      "--new-passcode": flags.newPasscode,
      "--rename": flags.rename,
      "--invite": flags.invite,
      "--leave": flags.leave,
      "--revoke": flags.revoke,
    };
    const [flag] = Object.entries(undone).find(([, value]) => value !== undefined) ?? [];
    if (flag) throw invalid(`--reset makes the device forget its owners, network and codes: leave out ${flag}`);
    return [resetAction(self)];
  }
  if (!flags.leave && !revokesSelf) return [];
  if (flags.invite)
    throw invalid(
      `an invitation ends when its owner is revoked: give ${flags.leave ? "--leave" : "--revoke"} after the other has come in`,
    );
  return [flags.leave ? leaveAction(self, !flags.json && isInteractive()) : revokeSelfAction(self)];
}

function ownerActions(self: Self, flags: ConnectFlags): Action[] {
  const { id, savedAs, address } = self;
  const last = lastActions(self, flags);
  if (flags.invite && flags.newPasscode !== undefined)
    throw invalid("--invite and --new-passcode each give a code: run them one after the other");
  return [
    ...identifyActions(flags),
    ...[...new Set(flags.revoke)].filter((each) => each !== id).map((each) => revokeAction(each)),
    ...(flags.rename === undefined ? [] : [renameAction(savedAs, id, flags.rename)]),
    ...actionsFor(flags),
    ...listActions(flags),
    ...inviteActions(flags, address),
    ...last,
  ];
}

/** A flag whose work would be lost in the device's restart, or that would leave no owner to come back. */
function rivalOfUpdate(id: number, flags: ConnectFlags): string | undefined {
  if (flags.revoke?.includes(id)) return `--revoke ${id}`;
  return (["invite", "leave", "reset"] as const).filter((name) => flags[name]).map((name) => `--${name}`)[0];
}

export async function connectCommand(name: string, given: string | undefined, flags: ConnectFlags): Promise<void> {
  // All that can be wrong with the input is found before anything is sent.
  const key = loadKey(name, tell);
  checkAddress(given);
  const actions = ownerActions({ id: key.id, savedAs: name, address: given }, flags);
  const reconnection = { isOwner: true, open: () => reconnectAsOwner(key, given) };
  await addFirmwareActions(actions, flags, reconnection, rivalOfUpdate(key.id, flags));
  const suite = flags.invite || flags.newPasscode !== undefined ? chooseSuite(key.suite).suite : undefined;
  await prepareActions(actions);

  function attempt(link: Link): Promise<Session> {
    tell("Contacting the device");
    return connectAsOwner({ host: nodeHost, link, key, suite });
  }
  const { result: session, address } = await reach(given, { owner: key }, attempt, tell).catch((error) => {
    if (!hasCode(error, "UNKNOWN_OWNER")) throw error;
    const advice = `If it is the right device, run xs-pake keys --delete ${shellWord(name)}, and commission it again.`;
    throw new PakeError(error.code, `${error.message}\nThe key is kept. ${advice}`);
  });
  const result = { connected: true, address, owner: { id: key.id, name: key.name } };
  await runActions(
    session,
    actions,
    { result, lines: [`Connected to ${name} at ${address}, as owner ${key.id}.`] },
    flags,
  );
}
