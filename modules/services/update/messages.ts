// An update crosses as begin, any number of compares, open, the writes and finish. The writes may be a transfer's
// pieces. docs/wire-protocol.md has each message's members.

export const enum UpdateEndpoint {
  Status = "pake.update.status",
  Begin = "pake.update.begin",
  Compare = "pake.update.compare",
  Open = "pake.update.open",
  Write = "pake.update.write",
  Finish = "pake.update.finish",
}

/** A sector is compared by so much of its SHA-256. The whole payload's digest is what a device relies on. */
export const SECTOR_DIGEST_SIZE = 16;
export const DEFAULT_TRIAL_SECONDS = 300;
export const MAX_TRIAL_SECONDS = 3600;
export const MAX_TRUSTED_KEYS = 4;

/** The firmware that runs. */
export interface Firmware {
  readonly version: number;
  /** False while it is on trial. */
  readonly confirmed: boolean;
  /** Whether it runs because the trial of a later one failed. */
  readonly rolledBack: boolean;
}
