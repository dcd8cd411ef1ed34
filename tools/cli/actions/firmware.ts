// Loads the actions for --update and --firmware only when a command has one of them.
import { connectAsOwner } from "../../../modules/commissioner/connect-as-owner.js";
import type { OwnerKey } from "../../../modules/commissioner/owner-key.js";
import type { Session } from "../../../modules/commissioner/session.js";
import { invalid } from "../../../modules/support/error.js";
import { reach } from "../../commissioner/candidates.js";
import { sessionHost } from "../../commissioner/host.js";
import type { Action } from "./run.js";
import type { Reconnection } from "./update.js";

export interface FirmwareFlags {
  update?: string;
  firmware?: boolean;
}

/** `given` is the user's address. Without one the device is sought again, as its address may have changed. */
export async function reconnectAsOwner(key: OwnerKey, given: string | undefined): Promise<Session> {
  const { result } = await reach(
    given,
    { owner: key },
    (link) => connectAsOwner({ host: sessionHost, link, key }),
    () => {},
  );
  return result;
}

/** An update ends the session, so it comes last. `rival` is a flag that it cannot go with. */
export async function addFirmwareActions(
  actions: Action[],
  { update, firmware }: FirmwareFlags,
  reconnection: Reconnection,
  rival?: string,
): Promise<void> {
  if (update === undefined && !firmware) return;
  if (update !== undefined && rival)
    throw invalid(
      `--update restarts the device and comes back to it: give ${rival} afterwards, in a command of its own`,
    );
  const { askAction, installAction } = await import("./update.js");
  if (firmware) actions.unshift(askAction);
  if (update !== undefined) actions.push(installAction(update, reconnection));
}
