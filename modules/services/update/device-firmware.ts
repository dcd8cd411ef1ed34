// The firmware that runs: its trial, whom it trusts, and its restart into the next one.
import { PasePeer } from "../../device/pase/peer.js";
import type { DeviceParts } from "../../device/service.js";
import type { Ecdsa } from "../../driver/contract.js";
import { badState, checkRange, closed, invalid, PakeError } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { Timer } from "../../support/timer.js";
import { Download } from "./device-download.js";
import { decodePublicKey, verifying } from "./device-trust.js";
import { badUpdate, decodeUpdateHeader, misfitOf, splitUpdateHeader } from "./header.js";
import { DEFAULT_TRIAL_SECONDS, type Firmware, MAX_TRIAL_SECONDS, MAX_TRUSTED_KEYS } from "./messages.js";
import type { FirmwareSlots, UpdateOptions } from "./slots.js";

/** Before a restart, in milliseconds. */
const enum Wait {
  /** For the commissioner to get its answer, and close the session. */
  Answer = 3000,
  /** For a radio to send what it has been handed. */
  Sending = 100,
}

/** What an app can ask and do. */
export interface FirmwareControl extends Firmware {
  /** Keeps a firmware that is on trial. Otherwise it does nothing. */
  confirm(): void;
  /** Restarts a firmware that is on trial, which brings the one before it back. Otherwise it does nothing. */
  reject(): void;
}

export class RunningFirmware implements FirmwareControl {
  readonly version: number;
  readonly trialSeconds: number;
  confirmed: boolean;
  /** Set once the spare slot has been activated. */
  restartTimer: Timer | undefined;
  private readonly keys: Uint8Array[];
  private readonly isConfirmedBySession: boolean;
  /** Both are set once this firmware is known to be able to check its successor. */
  private device: DeviceParts | undefined;
  private ecdsa: Ecdsa | undefined;

  constructor(
    readonly slots: FirmwareSlots,
    { version, trust, confirmedBy = "session", trialSeconds = DEFAULT_TRIAL_SECONDS }: UpdateOptions,
  ) {
    this.version = slots.version ?? version ?? NaN;
    checkRange("the firmware's version", version ?? this.version, 0, 0xffffffff);
    checkRange("the number of trusted keys", Array.isArray(trust) ? trust.length : 0, 1, MAX_TRUSTED_KEYS);
    checkRange("the trial's seconds", trialSeconds, 1, MAX_TRIAL_SECONDS);
    if (confirmedBy !== "session" && confirmedBy !== "app") throw invalid('confirmedBy must be "session" or "app"');
    this.trialSeconds = trialSeconds;
    this.keys = trust.map(decodePublicKey);
    this.isConfirmedBySession = confirmedBy === "session";
    this.confirmed = !slots.isOnTrial();
    if (!this.confirmed) slots.limitTrial(trialSeconds);
  }

  get rolledBack(): boolean {
    return this.slots.hasRolledBack();
  }

  /** If it throws, this firmware could take no update, and so nothing confirms it. */
  attach(device: DeviceParts): void {
    const { clock, events, gate } = device;
    const { crypto } = device.keys;
    const ecdsa = this.slots.ecdsa ?? crypto.use("ecdsa-p256");
    for (const key of this.keys) crypto.use("p256").validate(key);
    this.ecdsa = ecdsa;
    this.device = device;
    const { version, confirmed, rolledBack } = this;
    clock.set(() => events.emit({ event: "firmware-started", version, confirmed, rolledBack }), 0);
    if (confirmed || !this.isConfirmedBySession) return;
    const timer = new Timer(clock, () => events.guard(() => this.confirm()));
    events.watch(() => {
      // A session of another protocol does not show that an update could reach this firmware.
      if (gate.session?.peer instanceof PasePeer && !this.confirmed) timer.start(0);
    });
  }

  confirm(): void {
    if (this.confirmed) return;
    const { events } = this.attached();
    this.slots.confirm();
    this.confirmed = true;
    events.emit({ event: "firmware-confirmed", version: this.version });
  }

  reject(): void {
    if (!this.confirmed) this.slots.restart();
  }

  /** Every check that comes before the first erase. */
  *admitting(bytes: Uint8Array): Script<Download> {
    const { keys, identity } = this.attached();
    const { slots, version } = this;
    // In either case the spare slot is what the device may start next.
    if (this.restartTimer) throw badState("the device is about to restart with an update");
    if (!this.confirmed) throw badState(`version ${version} is on trial: it must be confirmed before another update`);
    const parts = splitUpdateHeader(bytes);
    if (bytes.length > parts.headerSize) throw badUpdate("bytes follow the update's header");
    yield;
    if (!(yield* verifying(parts, this.keys, keys.crypto.use("sha256"), this.ecdsa as Ecdsa)))
      throw new PakeError(
        "INVALID_SIGNATURE",
        "the update's signature is wrong: it was signed by a key that the device does not trust, or it was altered",
      );
    // Only now, as members that a stranger chose could take several slices' time to read.
    const header = decodeUpdateHeader(bytes);
    const { vendorId, productId } = identity;
    const misfit = misfitOf(header, { vendorId, productId, chip: slots.chip, version, slotSize: slots.size });
    if (misfit) throw misfit;
    return new Download(slots, keys.crypto, header.version, header.payloadSize, header.digest.slice());
  }

  /** Activates what the download has written, if that is what was signed. */
  *installing(download: Download): Script<void> {
    const { clock, events, gate } = this.attached();
    yield* download.finishing();
    yield;
    this.slots.activate();
    const timer = (this.restartTimer = new Timer(clock, () => {
      if (!gate.session) return events.guard(() => this.slots.restart());
      gate.endAll(closed("the device restarts with an update"));
      timer.start(Wait.Sending);
    }));
    timer.start(Wait.Answer);
    events.emit({ event: "update-installed", version: download.version });
  }

  onSessionClosed(): void {
    this.restartTimer?.start(Wait.Sending);
  }

  private attached(): DeviceParts {
    if (!this.device) throw badState("the update service has not started: the event error has any cause");
    return this.device;
  }
}

freezeGenerators(RunningFirmware.prototype.admitting, RunningFirmware.prototype.installing);
