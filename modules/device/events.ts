import type { ErrorCode } from "../support/error.js";

/** `owner` and `invitedBy` are owners' ids. Until `session-opened`, `owner` is only what the peer claims. */
export type DeviceEvent =
  | { event: "window-closed" | "locked" | "unlocked" | "owner-forgotten" }
  | { event: "window-opened"; invitedBy?: number }
  | { event: "handshake-started" | "session-opened"; peer: string; owner?: number }
  | { event: "handshake-failed"; peer: string; code: ErrorCode; reason: string; attempts: number; owner?: number }
  | { event: "session-closed"; peer: string; reason: string; owner?: number }
  | { event: "owner-added"; owner: number; name: string }
  | { event: "owner-revoked"; owner: number }
  | { event: "storage-damaged"; reason: string }
  | { event: "vendor-failed"; call: string; code: number }
  | { event: "driver-failed"; driver: string; primitive: string; reason: string }
  | { event: "error"; error: unknown };
