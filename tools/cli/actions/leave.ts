// The ways in which an owner gives a device up. Each ends the session, so it comes last.
import type { Session } from "../../../modules/commissioner/session.js";
import { resetDevice } from "../../../modules/services/owners/client.js";
import { wifiStatus } from "../../../modules/services/wifi/client.js";
import type { Owner } from "../../../modules/session/owner.js";
import { hasCode, PakeError } from "../../../modules/support/error.js";
import { deleteKey } from "../../commissioner/saved-keys.js";
import { shellWord, tell } from "../../io/terminal.js";
import { ask } from "../prompt.js";
import { commandAt, nameOwners, otherOwners, revokeAction, unlessLacking } from "./owners.js";
import type { Action, Report } from "./run.js";

/** The owner whose session it is. `address` is the one that the user gave, if any. */
export interface Self {
  id: number;
  savedAs: string;
  address?: string;
}

/** What a device keeps when this owner has gone. */
interface Remains {
  ssid?: string;
  owners: Owner[];
}

async function findRemains(session: Session): Promise<Remains> {
  const { ssid } = (await unlessLacking(wifiStatus(session))) ?? {};
  return { ssid: ssid && Buffer.from(ssid).toString(), owners: await otherOwners(session) };
}

function describeRemains({ ssid, owners }: Remains): string[] {
  return [
    ...(ssid === undefined ? [] : [`The device keeps the Wi-Fi network ${ssid}, with its password.`]),
    ...(owners.length ? [`These owners keep their access: ${nameOwners(owners)}.`] : []),
  ];
}

function addRemains({ result, lines }: Report, remains: Remains): void {
  result.remains = remains;
  lines.push(...describeRemains(remains));
  if (remains.ssid !== undefined && !remains.owners.length)
    lines.push(
      "Before you sell it or give it away, reset it: hold its button down, or",
      "press the button and run xs-pake commission --save NAME, and then xs-pake connect NAME --reset.",
    );
}

/** The key goes only once the device has confirmed, in the session, that it is of no more use. */
async function thenDeleteKey(
  { savedAs, address }: Self,
  { result, lines }: Report,
  deed: Promise<void>,
): Promise<void> {
  try {
    await deed;
  } catch (error) {
    if (!(error instanceof PakeError)) throw error;
    const isCertain = hasCode(error, "REFUSED") || hasCode(error, "NOT_SUPPORTED");
    const check = commandAt(address, "connect", savedAs);
    const advice = isCertain ? "" : ` To be sure, run ${check}: if the device does not know this owner, it is done.`;
    throw new PakeError(error.code, `${error.message}\nThe key is kept.${advice}`);
  }
  deleteKey(savedAs);
  result.deleted = savedAs;
  lines.push(`The key "${savedAs}" is deleted.`);
}

async function reset(session: Session, { result, lines }: Report): Promise<void> {
  await resetDevice(session);
  result.reset = true;
  lines.push("The device is reset: it has no owners and no network, and its code is the label's.");
  lines.push("To set it up again, press its button or restart it.");
}

export function resetAction(self: Self): Action {
  return { name: "--reset", run: (session, report) => thenDeleteKey(self, report, reset(session, report)) };
}

/** Afterwards it would be too late, as only an owner can reset. */
async function wantsReset(remains: Remains): Promise<boolean> {
  if (remains.ssid === undefined) return false;
  for (const line of describeRemains(remains)) tell(line);
  const answer = await ask("Reset it instead, so that it forgets its network and every owner? [y/N] ");
  if (answer === undefined) throw new PakeError("CLOSED", "the question was not answered, so this is still an owner");
  return /^y(es)?$/i.test(answer.trim());
}

/** With `mayAsk`, a device that would keep its network is offered a reset. */
export function leaveAction(self: Self, mayAsk: boolean): Action {
  return {
    name: "--leave",
    async run(session, report) {
      const remains = await findRemains(session);
      if (mayAsk && (await wantsReset(remains))) return resetAction(self).run(session, report);
      await thenDeleteKey(self, report, revokeAction(self.id).run(session, report));
      addRemains(report, remains);
    },
  };
}

/** As leaving, but it never asks, and the key's file stays. */
export function revokeSelfAction({ savedAs, id }: Self): Action {
  const { name, run } = revokeAction(id);
  return {
    name,
    async run(session, report) {
      const remains = await findRemains(session);
      await run(session, report);
      report.lines.push(
        `That was this key, which no longer works: xs-pake keys --delete ${shellWord(savedAs)} removes it.`,
      );
      addRemains(report, remains);
    },
  };
}
