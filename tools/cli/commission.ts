import { parseSetupCode, type SetupCode } from "../../modules/codes/parse.js";
import { commission } from "../../modules/commissioner/commission.js";
import type { Stage } from "../../modules/commissioner/initiator.js";
import type { Session } from "../../modules/commissioner/session.js";
import type { Suite } from "../../modules/session/suite.js";
import { invalid } from "../../modules/support/error.js";
import { type Attempt, checkAddress, reach } from "../commissioner/candidates.js";
import { sessionHost as nodeHost } from "../commissioner/host.js";
import { loadKey } from "../commissioner/saved-keys.js";
import { tell } from "../io/terminal.js";
import { type ActionFlags, actionsFor } from "./actions/basic.js";
import { addFirmwareActions, type FirmwareFlags, reconnectAsOwner } from "./actions/firmware.js";
import { identifyActions, listActions, type OwnerFlags, revokeAction } from "./actions/owners.js";
import { prepareActions, runActions } from "./actions/run.js";
import { saveActions, type SaveFlags, WARN_OF_OWNERS } from "./actions/save.js";
import type { JsonFlag } from "./output.js";
import { ask, endQuestions } from "./prompt.js";

export interface CommissionFlags extends JsonFlag, ActionFlags, OwnerFlags, SaveFlags, FirmwareFlags {
  code?: string;
  suite?: Suite;
  vendorId?: number;
}

/** Taken for a host's name, a code would go to a name server, and a passcode would spell a stranger's IP address. */
const CODE_NOT_ADDRESS = /^[\d\s-]{4,}$|^MT:.{19}|^https?:\/\//i;

const STAGES: Record<Stage, string> = {
  contacting: "Contacting the device",
  stretching: "Deriving keys from the code",
  proving: "Proving the code",
};

export async function commissionCommand(given: string | undefined, flags: CommissionFlags): Promise<void> {
  // All that can be wrong with the input is found before anything is sent.
  if (given !== undefined && CODE_NOT_ADDRESS.test(given))
    throw invalid("the address looks like a code or a port: give a code with --code, and an address as HOST:PORT");
  checkAddress(given);
  // Revoking makes room. The key comes before the rest, because a device may close its window once it has a network.
  const isTaking = flags.ssid !== undefined || flags.newPasscode !== undefined;
  const actions = [
    ...identifyActions(flags),
    ...[...new Set(flags.revoke)].map((id) => revokeAction(id)),
    ...saveActions(flags, given),
    ...(isTaking && flags.save === undefined && !flags.owners ? [WARN_OF_OWNERS] : []),
    ...actionsFor(flags),
    ...listActions(flags),
  ];
  await addFirmwareActions(actions, flags, { isOwner: flags.save !== undefined, open: reconnect });
  const { suite } = flags;
  if (suite?.takesPin && given === undefined)
    throw invalid("with this suite, give the device's address: a PIN does not tell which device it is for");
  const { code, parsed } = await readCode(flags);
  await prepareActions(actions);

  let vendorId: number | undefined;
  /** By code it goes only to the device that answered, as any other would count a failed attempt. */
  async function reconnect(): Promise<Session> {
    if (flags.save !== undefined) return reconnectAsOwner(loadKey(flags.save), given);
    const again: Attempt<Session> = (link) =>
      commission({ host: nodeHost, link, code: flags.newPasscode ?? code, suite, vendorId });
    return (await reach(address, { code: parsed }, again, () => {})).result;
  }

  const attempt: Attempt<Session> = (link, found) => {
    vendorId = flags.vendorId ?? (parsed.vendorId || found.vendorId || undefined);
    return commission({ host: nodeHost, link, code, suite, vendorId, onStage: (stage) => tell(STAGES[stage]) });
  };
  const { result: session, address } = await reach(given, { code: parsed }, attempt, tell);
  await runActions(session, actions, { result: { paired: true, address }, lines: [`Paired with ${address}.`] }, flags);
}

async function readCode({ code: given, suite }: CommissionFlags): Promise<{ code: string; parsed: SetupCode }> {
  try {
    const code = given ?? (await ask("Setup code: "));
    if (code === undefined) throw invalid("no code was entered: type it when asked, or give --code");
    return { code, parsed: suite?.takesPin ? { passcode: 0 } : parseSetupCode(code) };
  } catch (error) {
    endQuestions();
    throw error;
  }
}
