// What a session can do about the device's firmware. The commands load it only for --update or --firmware.
import type { Session } from "../../../modules/commissioner/session.js";
import { checkUpdateFile } from "../../../modules/services/update/client-file.js";
import { installUpdate, UpdateError, type UpdateStage } from "../../../modules/services/update/client-install.js";
import { firmwareStatus } from "../../../modules/services/update/client.js";
import { MAX_UPDATE_SIZE, type UpdateHeader } from "../../../modules/services/update/header.js";
import type { Firmware } from "../../../modules/services/update/messages.js";
import type { Hash } from "../../../modules/driver/contract.js";
import { invalid, PakeError } from "../../../modules/support/error.js";
import { sessionHost } from "../../commissioner/host.js";
import { readRegularFile } from "../../io/files.js";
import { progressBar, timeLeft } from "../../io/progress.js";
import { tell } from "../../io/terminal.js";
import type { Action, Report } from "./run.js";

export interface UpdateFlags {
  update?: string;
  firmware?: boolean;
}

/** How the command opens another session, after the device's restart. */
export interface Return {
  isOwner: boolean;
  reconnect(): Promise<Session>;
}

const STAGES: Partial<Record<UpdateStage, string>> = {
  resuming: "The link broke. Reconnecting, to go on from there",
  verifying: "The device checks what it has written",
  restarting: "Waiting for the device to restart",
  "window-closed": "The device is back, with its window closed. Press its button now, or it undoes the update",
  trial: "The new firmware runs on trial. Waiting for it to be confirmed",
};

const WITHOUT_KEY =
  "Without an owner's key, the update can be confirmed only while the device's window is open: if that is closed " +
  "after the restart, press the device's button. --save spares you that.";

function record({ result, lines }: Report, { version, confirmed, rolledBack }: Firmware): void {
  result.firmware = { version, confirmed, rolledBack };
  const why = rolledBack ? " The last update was rolled back." : "";
  lines.push(`The device runs firmware version ${version}, ${confirmed ? "confirmed" : "on trial"}.${why}`);
}

const ASK: Action = {
  name: "--firmware",
  run: async (session, report) => record(report, await firmwareStatus(session)),
};

/** A bad file is a refused update, whether this side or the device finds the fault. */
function checkFile(path: string, file: Buffer): UpdateHeader {
  try {
    return checkUpdateFile(file, sessionHost.drivers[0].primitives.sha256 as Hash);
  } catch (error) {
    throw error instanceof PakeError ? new PakeError("REFUSED", `${path}: ${error.message}`, error.code) : error;
  }
}

/** Gives a bar for each stretch of sending, and notes where the first one began. */
function progressOf(version: number, update: { resumedAt?: number }): { reset(): void; show: typeof show } {
  let bar: ReturnType<typeof progressBar> | undefined;
  function show(position: number, size: number): void {
    if (!bar && position) tell(`The device has ${position} of ${size} bytes already`);
    update.resumedAt ??= position;
    (bar ??= progressBar(`Sending version ${version}`, timeLeft()))(position, size);
  }
  return { show, reset: () => (bar = undefined) };
}

function installAction(path: string, way: Return): Action {
  const file = readRegularFile(path, MAX_UPDATE_SIZE);
  const { version, payloadSize } = checkFile(path, file);
  return {
    name: `--update ${path}`,
    async run(first, report) {
      const update = { version, size: payloadSize, resumedAt: undefined };
      const progress = progressOf(version, update);
      const signal = { aborted: false };
      let session = first;
      function cancel(): void {
        signal.aborted = true;
        session.close();
      }
      function onStage(stage: UpdateStage): void {
        if (stage === "resuming" && process.stderr.isTTY) console.error();
        if (stage === "sending") progress.reset();
        if (stage === "restarting" && !way.isOwner) tell(WITHOUT_KEY);
        if (STAGES[stage]) tell(STAGES[stage]);
      }
      const reconnect = async (): Promise<Session> => (session = await way.reconnect());
      report.result.update = update;
      for (const name of ["SIGINT", "SIGTERM"]) process.once(name, cancel);
      try {
        const { firmware } = await installUpdate(first, { file, reconnect, signal, onStage, onProgress: progress.show });
        record(report, firmware);
      } catch (error) {
        if (error instanceof UpdateError) record(report, error.firmware);
        throw error;
      } finally {
        session.close();
      }
    },
  };
}

/** An update ends the session, so these come last. */
export function updateActions(flags: UpdateFlags & { invite?: boolean }, way: Return): Action[] {
  if (flags.update === undefined) return [ASK];
  if (flags.invite) throw invalid("an invitation does not outlast the restart: give --invite after --update has ended");
  return [installAction(flags.update, way)];
}
