// Opens a session over Bluetooth, with a code or with a saved key.
import {
  commission,
  connectAsOwner,
  connectBle,
  type OwnerKey,
  type Session,
  type Stage,
} from "../../../modules/commissioner.js";
import type { Action } from "../action.js";
import type { FoundDevice } from "../bluetooth.js";
import { host } from "./host.js";

export async function shakeHands(
  device: FoundDevice,
  proof: string | OwnerKey,
  action: Pick<Action, "signal" | "work">,
): Promise<Session> {
  const { signal } = action;
  let tries = 0;
  const link = await connectBle(host.clock, () => {
    action.work(tries++ ? "working.again" : "working.connecting");
    return device.connect();
  });
  const close = (): void => link.close();
  if (signal.aborted) close();
  signal.addEventListener("abort", close);
  try {
    if (typeof proof !== "string")
      return await connectAsOwner({ host, link, key: proof, onStage: () => action.work("working.proving") });
    return await commission({ host, link, code: proof, onStage: (stage: Stage) => action.work(`working.${stage}`) });
  } finally {
    signal.removeEventListener("abort", close);
  }
}
