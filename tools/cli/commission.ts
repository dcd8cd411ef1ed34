import { createInterface } from "node:readline";
import { connectUdp, nodeHost } from "../../hosts/node/index.js";
import { parseAddress } from "../../hosts/node/address.js";
import { findDevice } from "../../hosts/simulator/gatt-client.js";
import { commission, connectBle, parseSetupCode, type Stage, type Suite } from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import { BLE_SCHEME, dialGatt } from "../simulator/gatt.js";
import { type ErrandFlags, errandsFor } from "./errands.js";
import type { JsonFlag } from "./output.js";
import { visit } from "./visit.js";

export interface CommissionFlags extends JsonFlag, ErrandFlags {
  code?: string;
  suite?: Suite;
  vendorId?: number;
}

const STAGES: Record<Stage, string> = {
  contacting: "Contacting the device",
  stretching: "Deriving keys from the code",
  proving: "Proving the code",
};

export async function commissionCommand(address: string, flags: CommissionFlags): Promise<void> {
  // All that can be wrong with the input is found before anything is sent.
  const overBle = address.startsWith(BLE_SCHEME);
  parseAddress(overBle ? address.slice(BLE_SCHEME.length) : address);
  const errands = errandsFor(flags);
  const code = flags.code ?? (await askForCode());
  const parsed = flags.suite?.takesPin ? { passcode: 0 } : parseSetupCode(code);

  const { suite, vendorId } = flags;
  const onStage = (stage: Stage): void => console.error(STAGES[stage]);
  const link = await (overBle
    ? connectBle(nodeHost.clock, await findDevice(dialGatt(address), parsed))
    : connectUdp(address));
  const session = await commission({ host: nodeHost, link, code, suite, vendorId, onStage });
  await visit(session, errands, { result: { paired: true, address }, lines: [`Paired with ${address}.`] }, flags);
}

async function askForCode(): Promise<string> {
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt: "Setup code: " });
  // On a terminal, readline takes Ctrl-C as a key.
  lines.on("SIGINT", () => process.emit("SIGINT", "SIGINT"));
  lines.prompt();
  try {
    for await (const line of lines) return line;
  } finally {
    lines.close();
    if (!process.stdin.isTTY) {
      process.stdin.destroy();
      console.error();
    }
  }
  throw invalid("no code was entered: type it when asked, or give --code");
}
