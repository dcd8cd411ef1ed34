// Taking a device: becoming its owner, and learning who else is one.
import { hostname } from "node:os";
import type { OwnerKey } from "../../../modules/commissioner/owner-key.js";
import type { Session } from "../../../modules/commissioner/session.js";
import { becomeOwner } from "../../../modules/services/owners/client.js";
import { MAX_OWNER_NAME_SIZE, MAX_OWNERS } from "../../../modules/services/owners/messages.js";
import { checkBytes, invalid, PakeError } from "../../../modules/support/error.js";
import { checkKeyFolder, deleteKey, hasKey, keyPath, loadKey, saveKey } from "../../commissioner/saved-keys.js";
import { shellWord } from "../../io/terminal.js";
import { commandAt, nameOwners, otherOwners, unlessLacking } from "./owners.js";
import type { Action } from "./run.js";

export interface SaveFlags {
  save?: string;
  ownerName?: string;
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
      `or choose another name. Only if connect says that its device does not know it, run xs-pake keys --delete ${shellWord(name)}`,
  );
}

async function adviceOnRefusal(session: Session): Promise<string> {
  const owners = await otherOwners(session).catch(() => []);
  if (owners.length < MAX_OWNERS) return "--owners lists the device's owners, and --revoke makes room.";
  return `Its owners are ${nameOwners(owners)}. To take the place of one, add --revoke ID to this command.`;
}

/** Says what became of the key. It is deleted only if the device has said, in the session, that it stored nothing. */
async function failureToSave(
  session: Session,
  name: string,
  comeBack: string,
  isSaved: boolean,
  error: unknown,
): Promise<unknown> {
  if (!(error instanceof PakeError)) return error;
  if (isSaved && error.code !== "REFUSED")
    return new PakeError(
      error.code,
      `${error.message}\nThe key is kept, because the device may have stored the owner: ${comeBack} tells.`,
    );
  if (isSaved) deleteKey(name);
  let advice = "";
  if (error.code === "NOT_SUPPORTED") advice = "Leave out --save, or update the device's firmware.";
  if (error.code === "REFUSED") advice = await adviceOnRefusal(session);
  return new PakeError(error.code, `--save failed: ${error.message}\nNo key was saved. ${advice}`.trim());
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
  const comeBack = commandAt(address, "connect", name);
  const run: Action["run"] = async (session, { result, lines }) => {
    let isSaved = false;
    function save(key: OwnerKey): void {
      saveKey(name as string, key);
      isSaved = true;
    }
    const key = await becomeOwner(session, { name: ownerName ?? defaultOwnerName(name), save }).catch(async (error) => {
      throw await failureToSave(session, name, comeBack, isSaved, error);
    });
    result.owner = { id: key.id, name: key.name };
    result.saved = { name, path };
    lines.push(`This computer is now owner ${key.id}. Its key is ${path}.`);
    lines.push(`Come back without the code: ${comeBack}`);
    const others = await otherOwners(session);
    result.otherOwners = others;
    if (others.length)
      lines.push(
        `These owners also have access: ${nameOwners(others)}.`,
        `To remove one, run ${comeBack} --revoke ID. With --reset instead, the device forgets every owner and its network.`,
      );
  };
  return [{ name: "--save", run }];
}

/** For a commissioner that hands over a network or a code without becoming an owner. */
export const WARN_OF_OWNERS: Action = {
  async run(session, { result, lines }) {
    const others = await unlessLacking(otherOwners(session));
    if (!others?.length) return;
    result.otherOwners = others;
    lines.push(`These owners have access to the device: ${nameOwners(others)}. --revoke ID removes one.`);
  },
};
