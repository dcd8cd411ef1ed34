// What a session can do about the device's firmware.
import type { Session } from "../../../modules/commissioner/session.js";
import { installUpdate, UpdateError, type UpdateStage } from "../../../modules/services/update/client-install.js";
import { firmwareStatus } from "../../../modules/services/update/client.js";
import type { Firmware } from "../../../modules/services/update/messages.js";
import { progressBar, timeLeft } from "../../io/progress.js";
import { tell } from "../../io/terminal.js";
import { readUpdate } from "../../update/read.js";
import type { Action, Report } from "./run.js";

/** How a command opens another session, after the device's restart. */
export interface Reconnection {
  isOwner: boolean;
  open(): Promise<Session>;
}

const STAGES: Partial<Record<UpdateStage, string>> = {
  resuming: "The link broke. Reconnecting, to go on from there",
  verifying: "The device checks what it has written",
  restarting: "Waiting for the device to restart",
  "window-closed": "The device's window is closed. Press its button now, or the update fails",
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

export const askAction: Action = {
  name: "--firmware",
  run: async (session, report) => record(report, await firmwareStatus(session)),
};

export function installAction(path: string, reconnection: Reconnection): Action {
  // A bad file is a refused update, whether this side or the device finds the fault.
  const { file, header } = readUpdate(path, "REFUSED");
  const { version, payloadSize } = header;
  return {
    name: `--update ${path}`,
    async run(first, report) {
      const update = { version, size: payloadSize, resumedAt: undefined as number | undefined };
      let bar: ReturnType<typeof progressBar> | undefined;
      const signal = { aborted: false };
      let session = first;
      function cancel(): void {
        signal.aborted = true;
        session.close();
      }
      function onStage(stage: UpdateStage): void {
        if (stage === "resuming" && bar && process.stderr.isTTY) console.error();
        bar = undefined;
        // What --firmware found may no longer run.
        if (stage === "verifying") delete report.result.firmware;
        if (STAGES[stage]) tell(STAGES[stage]);
      }
      function onProgress(position: number, size: number): void {
        if (update.resumedAt === undefined && !reconnection.isOwner) tell(WITHOUT_KEY);
        if (!bar && position) tell(`The device has ${position} of ${size} bytes already`);
        update.resumedAt ??= position;
        bar ??= progressBar(`Sending version ${version}`, timeLeft());
        bar(position, size);
      }
      const reconnect = async (): Promise<Session> => (session = await reconnection.open());
      report.result.update = update;
      for (const name of ["SIGINT", "SIGTERM"]) process.once(name, cancel);
      try {
        const { firmware } = await installUpdate(first, { file, reconnect, signal, onStage, onProgress });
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
