import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { createInterface } from "node:readline";
import { connectUdp, nodeHost } from "../../hosts/node/index.js";
import { parseAddress } from "../../hosts/node/address.js";
import { findDevice } from "../../hosts/simulator/gatt-client.js";
import { encodeFileHeader } from "../../modules/commissioning/services/file.js";
import { encodeMessageText } from "../../modules/commissioning/services/message.js";
import {
  commission,
  connectBle,
  type OutgoingFile,
  parseSetupCode,
  sendFile,
  sendMessage,
  type Stage,
  type Suite,
} from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import { progressBar } from "../progress.js";
import { BLE_SCHEME, dialGatt } from "../simulator/gatt.js";
import { openRegularFile } from "../files.js";
import { type JsonFlag, printable, printResult } from "./output.js";
import { checkOwnerFlags, type OwnerFlags, serveOwner } from "./owner.js";

export interface CommissionFlags extends JsonFlag, OwnerFlags {
  code?: string;
  suite?: Suite;
  vendorId?: number;
  message?: string;
  file?: string;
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
  checkOwnerFlags(flags);
  const messageSize = flags.message === undefined ? undefined : encodeMessageText(flags.message).length;
  const file = flags.file === undefined ? undefined : openFile(flags.file);
  const code = flags.code ?? (await askForCode());
  const parsed = flags.suite?.takesPin ? { passcode: 0 } : parseSetupCode(code);

  const { suite, vendorId } = flags;
  const onStage = (stage: Stage): void => console.error(STAGES[stage]);
  const link = await (overBle
    ? connectBle(nodeHost.clock, await findDevice(dialGatt(address), parsed))
    : connectUdp(address));
  const session = await commission({ host: nodeHost, link, code, suite, vendorId, onStage });
  const close = (): void => session.close();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
  const result: Record<string, unknown> = { paired: true, address };
  const lines = [`Paired with ${address}.`];
  try {
    if (flags.message !== undefined) {
      await sendMessage(session, flags.message);
      result.message = { size: messageSize };
      lines.push("The message was delivered.");
    }
    if (file) {
      const sha256 = Buffer.from(await sendFile(session, file)).toString("hex");
      result.file = { name: file.name, size: file.size, sha256 };
      lines.push(`${printable(file.name)} was delivered: ${file.size} bytes, SHA-256 ${sha256}.`);
    }
    await serveOwner(session, flags, result, lines);
  } finally {
    close();
  }
  printResult(flags, result, lines.join("\n"));
}

function openFile(path: string): OutgoingFile {
  const { fd, size } = openRegularFile(path);
  const name = basename(path);
  encodeFileHeader(name, size);
  return { name, size, content: createReadStream(path, { fd }), onProgress: progressBar(`Sending ${printable(name)}`) };
}

async function askForCode(): Promise<string> {
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt: "Setup code: " });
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
