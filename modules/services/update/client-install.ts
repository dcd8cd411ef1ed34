// A whole update, through broken links and the device's restart, up to what the device says that it then runs.
import type { Session } from "../../commissioner/session.js";
import { closed, type ErrorCode, hasCode, invalid, PakeError } from "../../support/error.js";
import type { Clock } from "../../support/timer.js";
import { checkUpdateFile } from "./client-file.js";
import { firmwareStatus, type FirmwareStatus, sendUpdate } from "./client.js";
import type { UpdateHeader } from "./header.js";
import { DEFAULT_TRIAL_SECONDS, UpdateEndpoint } from "./messages.js";

/** In milliseconds. */
const enum Wait {
  Between = 1000,
  /** For a device whose link has broken during the transfer. */
  Resume = 20_000,
  /** After a trial, for the firmware before it to come back. */
  Return = 60_000,
}
/** Broken links in a row, with no byte gained. */
const MAX_BREAKS = 3;
const BROKEN: readonly ErrorCode[] = Object.freeze(["NO_ANSWER", "CLOSED"]);
/** Another try would fail too, and one with a wrong code would be counted. */
const FINAL: readonly ErrorCode[] = Object.freeze(["WRONG_CODE", "UNKNOWN_OWNER", "INVALID_ARGUMENT"]);

export type UpdateStage = "checking" | "sending" | "resuming" | "verifying" | "restarting" | "window-closed" | "trial";

export interface InstallOptions {
  /** As `xs-pake sign` wrote it. */
  file: Uint8Array;
  /** Tries once to open a new session with the same device. It is called again if it fails. */
  reconnect(): Promise<Session>;
  /** Of the payload. The first call of each `sending` stage has what the device held already. */
  onProgress?(position: number, size: number): void;
  onStage?(stage: UpdateStage): void;
  /** An AbortSignal will do. It ends the waiting; to end a transfer, close its session too. */
  signal?: { readonly aborted: boolean };
}

/** The device has answered after its restart, and does not run the update. */
export class UpdateError extends PakeError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly firmware: FirmwareStatus,
  ) {
    super(code, message);
  }
}

/**
 * Resolves only when the device has said, in a new session, that it runs the update's version and has confirmed it.
 * That session is the caller's to close. A failure closes every session that `reconnect` gave.
 */
export async function installUpdate(
  session: Session,
  options: InstallOptions,
): Promise<{ session: Session; firmware: FirmwareStatus }> {
  if (typeof options.reconnect !== "function") throw invalid("installUpdate needs a reconnect function");
  const installation = new Installation(session, options);
  try {
    const before = await firmwareStatus(session);
    const firmware = await installation.run(before);
    return { session: installation.session, firmware };
  } catch (error) {
    if (installation.session !== session) installation.session.close();
    throw error;
  }
}

function isOneOf(codes: readonly ErrorCode[], error: unknown): error is PakeError {
  return error instanceof PakeError && codes.includes(error.code);
}

function withAdvice(error: unknown, before: string, after: string): PakeError {
  const code = error instanceof PakeError ? error.code : "NO_ANSWER";
  return new PakeError(code, `${before}: ${(error as Error).message}\n${after}`);
}

function notRunning(version: number, firmware: FirmwareStatus): UpdateError {
  if (firmware.rolledBack)
    return new UpdateError(
      "ROLLED_BACK",
      `the update was rolled back: version ${version} crashed, hung or was not confirmed, and the device runs version ${firmware.version}`,
      firmware,
    );
  return new UpdateError(
    "BAD_STATE",
    `the device runs version ${firmware.version}, not ${version}: it did not start the update, or the firmware was signed with another version than its own`,
    firmware,
  );
}

class Installation {
  private readonly header: UpdateHeader;
  private readonly clock: Clock;
  private stage: UpdateStage | undefined;

  constructor(
    public session: Session,
    private readonly options: InstallOptions,
  ) {
    this.header = checkUpdateFile(options.file, session.wire.crypto.use("sha256"));
    this.clock = session.wire.clock;
  }

  async run(before: FirmwareStatus): Promise<FirmwareStatus> {
    const { version } = this.header;
    this.checkSignal();
    for (let tries = 1; ; tries++) {
      await this.send();
      const wasAnswered = await this.finish();
      const firmware = await this.settled(before).catch((error) => {
        throw withAdvice(
          error,
          `version ${version} was sent, but is not known to run`,
          `Unless it is confirmed during its trial, the device goes back to version ${before.version}.`,
        );
      });
      if (firmware.version === version) return firmware;
      const wasCutOff = !wasAnswered && !firmware.rolledBack && firmware.version === before.version;
      if (!wasCutOff || tries === MAX_BREAKS) throw notRunning(version, firmware);
    }
  }

  private async send(): Promise<void> {
    const { header, options } = this;
    let farthest = 0;
    let breaks = 0;
    const onProgress = (position: number): void => {
      this.enter("sending");
      if (position > farthest) breaks = 0;
      farthest = Math.max(farthest, position);
      options.onProgress?.(position, header.payloadSize);
    };
    const stopped = (error: unknown): PakeError =>
      withAdvice(
        error,
        `the update stopped after ${farthest} of ${header.payloadSize} bytes`,
        "The running firmware is untouched, and the same update goes on from about there.",
      );
    for (;;) {
      try {
        this.enter("checking");
        return await sendUpdate(this.session, options.file, header, onProgress);
      } catch (error) {
        if (!isOneOf(BROKEN, error)) throw error;
        if (++breaks === MAX_BREAKS || options.signal?.aborted) throw stopped(error);
      }
      this.enter("resuming");
      await this.reconnect(this.clock.now() + Wait.Resume).catch((error) => Promise.reject(stopped(error)));
    }
  }

  /** Gives false if the link broke. Only the answer may have been lost, and the device will tell. */
  private async finish(): Promise<boolean> {
    this.enter("verifying");
    const wasAnswered = await this.session.call(UpdateEndpoint.Finish).then(
      () => true,
      (error) => (isOneOf(BROKEN, error) ? false : Promise.reject(error)),
    );
    this.session.close();
    this.enter("restarting");
    return wasAnswered;
  }

  /** What runs once no restart and no trial is ahead. */
  private async settled(before: FirmwareStatus): Promise<FirmwareStatus> {
    const start = this.clock.now();
    // A firmware that hangs before it has set its own limit gets the platform's.
    let seconds = Math.max(DEFAULT_TRIAL_SECONDS, before.trialSeconds);
    for (;;) {
      const deadline = start + 1000 * seconds + Wait.Return;
      if (this.session.closed) await this.reconnect(deadline);
      else await this.pause();
      let cause: unknown = new PakeError("NO_ANSWER", "its trial did not end");
      try {
        const firmware = await firmwareStatus(this.session);
        if (firmware.restarting) this.session.close();
        else if (firmware.confirmed) return firmware;
        else this.enter("trial");
        seconds = Math.max(seconds, firmware.trialSeconds);
      } catch (error) {
        // A firmware that takes no updates confirms nothing, so the one before it comes back.
        if (hasCode(error, "NOT_SUPPORTED")) this.enter("trial");
        else if (!isOneOf(BROKEN, error)) throw error;
        cause = error;
      }
      if (this.clock.now() >= deadline) throw cause;
    }
  }

  private async reconnect(deadline: number): Promise<void> {
    this.session.close();
    for (;;) {
      await this.pause();
      try {
        this.session = await this.options.reconnect();
        return this.checkSignal();
      } catch (error) {
        if (isOneOf(FINAL, error) || this.clock.now() >= deadline) throw error;
        if (hasCode(error, "WINDOW_CLOSED")) this.enter("window-closed");
      }
    }
  }

  private async pause(): Promise<void> {
    this.checkSignal();
    await new Promise<void>((resolve) => this.clock.set(resolve, Wait.Between));
    this.checkSignal();
  }

  private checkSignal(): void {
    if (this.options.signal?.aborted) throw closed("it was cancelled");
  }

  private enter(stage: UpdateStage): void {
    if (stage === this.stage) return;
    this.stage = stage;
    this.options.onStage?.(stage);
  }
}
