import { nodeHost } from "../../hosts/node/host.js";
import { connectAsOwner, type Link, PakeError, type Session } from "../../modules/index.js";
import { hasCode, invalid } from "../../modules/support/error.js";
import { checkAddress, reach } from "../commissioner/candidates.js";
import { loadKey } from "../commissioner/saved-keys.js";
import { chooseSuite } from "../build/suites.js";
import { shellWord, tell } from "../io/terminal.js";
import { type ErrandFlags, errandsFor } from "./actions/basic.js";
import type { JsonFlag } from "./output.js";
import { inviteErrands, type InviteFlags, listErrands, type OwnerFlags, revokeErrand } from "./actions/owners.js";
import { type Errand, visit } from "./actions/run.js";

interface ConnectFlags extends JsonFlag, ErrandFlags, OwnerFlags, InviteFlags {}

/** An owner that revokes itself ends its session, so that comes last. */
function errandsAs(id: number, name: string, flags: ConnectFlags): Errand[] {
  const revoked = [...new Set(flags.revoke)];
  const isLeaving = revoked.includes(id);
  if (isLeaving && flags.invite)
    throw invalid("an invitation ends when its owner is revoked: give --revoke after the other has come in");
  if (flags.invite && flags.newPasscode !== undefined)
    throw invalid("--invite and --new-passcode each give a code: run them one after the other");
  return [
    ...revoked.filter((each) => each !== id).map((each) => revokeErrand(each)),
    ...errandsFor(flags),
    ...listErrands(flags),
    ...inviteErrands(flags),
    ...(isLeaving ? [revokeErrand(id, name)] : []),
  ];
}

export async function connectCommand(name: string, given: string | undefined, flags: ConnectFlags): Promise<void> {
  // All that can be wrong with the input is found before anything is sent.
  const key = loadKey(name, tell);
  checkAddress(given);
  const errands = errandsAs(key.id, name, flags);
  const suite = flags.invite || flags.newPasscode !== undefined ? chooseSuite(key.suite).suite : undefined;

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
  await visit(session, errands, { result, lines: [`Connected to ${name} at ${address}, as owner ${key.id}.`] }, flags);
}
