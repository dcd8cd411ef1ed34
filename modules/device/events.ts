// What a device tells its app, and how its parts hear of each other's changes.
import type { ErrorCode } from "../support/error.js";

/** `owner` and `invitedBy` are owners' ids. Until `session-opened`, `owner` is only what the peer claims. */
export type DeviceEvent =
  | { event: "window-closed" | "locked" | "unlocked" | "owner-forgotten" | "identify" }
  | { event: "window-opened"; invitedBy?: number }
  | { event: "handshake-started" | "session-opened"; peer: string; owner?: number }
  | { event: "handshake-failed"; peer: string; code: ErrorCode; reason: string; attempts: number; owner?: number }
  | { event: "session-closed"; peer: string; reason: string; owner?: number }
  | { event: "owner-added"; owner: number; name: string }
  | { event: "owner-revoked"; owner: number }
  | { event: "storage-damaged"; reason: string }
  | { event: "vendor-failed"; call: string; code: number }
  | { event: "driver-failed"; driver: string; primitive: string; reason: string }
  | { event: "firmware-started"; version: number; confirmed: boolean; rolledBack: boolean }
  | { event: "update-started"; version: number; offset: number }
  | { event: "update-installed" | "firmware-confirmed"; version: number }
  | { event: "error"; error: unknown };

/** No method throws. Each runs code of the app's, which may change anything about the device before it returns. */
export class Events {
  private readonly watchers: (() => void)[] = [];

  constructor(private readonly app: { onEvent?(event: DeviceEvent): unknown }) {}

  /** Calls back after each change of the device's state. */
  watch(watcher: () => void): void {
    this.watchers.push(watcher);
  }

  /** Tells the watchers, and then the app. */
  changed(event?: DeviceEvent): void {
    for (let i = 0; i < this.watchers.length; i++) this.guard(this.watchers[i]);
    if (event) this.emit(event);
  }

  emit(event: DeviceEvent): void {
    // The failure to hear of an error is dropped, or it would never end.
    this.guard(() => this.app.onEvent?.(event), event.event === "error" ? () => {} : this.fail);
  }

  readonly fail = (error: unknown): void => this.emit({ event: "error", error });

  /** Runs code of the app's or the platform's, and makes an event of what it throws or rejects with. */
  guard(action: () => unknown, onFailure = this.fail): void {
    try {
      const result = action();
      if (result instanceof Promise) result.catch(onFailure);
    } catch (error) {
      onFailure(error);
    }
  }
}
