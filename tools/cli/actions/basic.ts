// The things that a session can send, in the order in which they are sent.
import { isUtf8 } from "node:buffer";
import { closeSync, createReadStream } from "node:fs";
import { basename } from "node:path";
import { groupDigits } from "../../../modules/codes/manual.js";
import { checkPasscode } from "../../../modules/codes/passcode.js";
import { encodeFileHeader, sendFile } from "../../../modules/services/file/client.js";
import { encodeMessageText, sendMessage } from "../../../modules/services/message/client.js";
import { rekey } from "../../../modules/services/rekey/client.js";
import { MAX_DATA_SIZE, MAX_NAME_SIZE } from "../../../modules/session/requests.js";
import { checkBytes, invalid } from "../../../modules/support/error.js";
import { openRegularFile } from "../../io/files.js";
import { progressBar } from "../../io/progress.js";
import { printable } from "../../io/terminal.js";
import type { Action, Report } from "./run.js";
import { wifiActions, type WifiFlags } from "./wifi.js";

export interface ActionFlags extends WifiFlags {
  message?: string[];
  file?: string[];
  call?: string;
  data?: string;
  newPasscode?: number;
}

/** The JSON has the latest under its name, and all of them under the plural. */
function record({ result }: Report, name: "message" | "file", sent: object): void {
  result[name] = sent;
  result[`${name}s`] = [...((result[`${name}s`] as object[] | undefined) ?? []), sent];
}

function messageAction(text: string, index: number, all: string[]): Action {
  const size = encodeMessageText(text).length;
  const which = all.length > 1 ? `${index + 1} of ${all.length}` : "";
  return {
    name: `--message ${which}`.trim(),
    async run(session, report) {
      await sendMessage(session, text);
      record(report, "message", { size });
      report.lines.push(which ? `Message ${which} was delivered.` : "The message was delivered.");
    },
  };
}

function fileAction(path: string): Action {
  const name = basename(path);
  // It is opened again in its turn, so that a long list needs no more than one open file.
  const checked = openRegularFile(path);
  closeSync(checked.fd);
  encodeFileHeader(name, checked.size);
  return {
    name: `--file ${path}`,
    async run(session, report) {
      const { fd, size } = openRegularFile(path);
      const content = createReadStream(path, { fd });
      const onProgress = progressBar(`Sending ${printable(name)}`);
      const sha256 = Buffer.from(await sendFile(session, { name, size, content, onProgress })).toString("hex");
      record(report, "file", { name, size, sha256 });
      report.lines.push(`${name} was delivered: ${size} bytes, SHA-256 ${sha256}.`);
    },
  };
}

function callAction(endpoint: string, data = ""): Action {
  checkBytes("the endpoint's name", Buffer.from(endpoint), 1, MAX_NAME_SIZE);
  checkBytes("--data", Buffer.from(data), 0, MAX_DATA_SIZE);
  return {
    name: `--call ${endpoint}`,
    async run(session, { result, lines }) {
      const answer = Buffer.from(await session.call(endpoint, Buffer.from(data)));
      const text = isUtf8(answer) ? answer.toString() : null;
      result.call = { endpoint, text, base64: answer.toString("base64") };
      if (text === null) lines.push(`${endpoint} answered, in hexadecimal: ${answer.toString("hex")}`);
      else if (text) lines.push(...`${endpoint} answered: ${text}`.replace(/\r?\n$/, "").split(/\r?\n/));
      else lines.push(`${endpoint} answered, with no data.`);
    },
  };
}

function rekeyAction(passcode: number): Action {
  checkPasscode(passcode);
  return {
    name: "--new-passcode",
    async run(session, { result, lines }) {
      const manualCode = await rekey(session, passcode);
      result.manualCode = manualCode;
      lines.push(`The device's code is now ${groupDigits(manualCode)}.`);
    },
  };
}

/** Finds all that can be wrong with the flags, before anything is sent. */
export function actionsFor(flags: ActionFlags): Action[] {
  const { message = [], file = [], call, data, newPasscode } = flags;
  if (data !== undefined && call === undefined) throw invalid("--data needs --call");
  return [
    ...message.map(messageAction),
    ...file.map(fileAction),
    ...(call === undefined ? [] : [callAction(call, data)]),
    ...wifiActions(flags),
    ...(newPasscode === undefined ? [] : [rekeyAction(newPasscode)]),
  ];
}
