// What a station's disconnect means, by ESP-IDF's docs/en/api-guides/wifi-driver/station-scenarios.rst.
import type { WifiNetwork, WifiOutcome } from "xs-pake/wifi";

/** Of wifi_err_reason_t. */
const enum Reason {
  MicFailure = 14,
  FourWayTimeout = 15,
  EnterpriseFailed = 23,
  NotFound = 201,
  AuthFailed = 202,
  HandshakeTimeout = 204,
  OtherSecurity = 210,
  WeakSecurity = 211,
  WeakSignal = 212,
}

/** Undefined for a reason that may pass, so that another try is worth it. `look` scans for the network. */
export async function outcomeOf(
  reason: number,
  hasPassword: boolean,
  look: () => Promise<WifiNetwork | undefined>,
): Promise<WifiOutcome | undefined> {
  switch (reason) {
    case Reason.MicFailure:
    case Reason.FourWayTimeout:
    case Reason.AuthFailed:
    case Reason.HandshakeTimeout:
      return "wrong-password";
    case Reason.NotFound:
    case Reason.WeakSignal:
      return "not-found";
    case Reason.EnterpriseFailed:
      return "unsupported";
    case Reason.OtherSecurity:
    case Reason.WeakSecurity:
      return mismatchOf(reason, hasPassword, await look());
    default:
      return undefined;
  }
}

/** The network is there, but is not secured as the station expects. A hidden one is not listed. */
function mismatchOf(reason: Reason, hasPassword: boolean, listed?: WifiNetwork): WifiOutcome {
  if (listed && (!listed.auth || listed.auth === "wep" || listed.auth === "enterprise")) return "unsupported";
  if (!hasPassword || listed?.auth === "open") return "wrong-password";
  // With a password, ESP-IDF takes nothing below WPA2.
  return reason === Reason.WeakSecurity ? "unsupported" : "failed";
}
