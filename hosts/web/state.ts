// What a page draws. All text in it is for textContent: names come from strangers, and are never markup.
import type { WifiNetwork } from "../../modules/wifi.js";

export interface Problem {
  /** An error's code, a Wi-Fi outcome, or one of the flow's own. docs/web.md lists them. */
  readonly code: string;
  /** Whole sentences, for an owner. */
  readonly message: string;
  /** What to correct, if it is something that was typed. */
  readonly field?: "code" | "name" | "password" | "ownerName";
  /** What was thrown, for a maker's log. */
  readonly cause?: unknown;
}

export interface ListedNetwork extends WifiNetwork {
  /** The SSID, to show. */
  readonly name: string;
  /** Whether it is the one that the device has now. */
  readonly saved: boolean;
  /** Why the device cannot use it, if it cannot. */
  readonly unsupported?: string;
}

/** A device that this browser is an owner of. */
export interface SavedDevice {
  readonly id: string;
  /** What its owner called it. It may be empty. */
  readonly name: string;
  /** The network that it was last seen to have. */
  readonly network?: string;
  /** Why it cannot be used, if it cannot. */
  readonly damaged?: string;
  /** The set-up broke off before the device said that it had stored this owner. The key may work all the same. */
  readonly unfinished?: boolean;
  /** A device that this page has just set up turned its key away, so it may be that device from before a reset. */
  readonly refused?: boolean;
}

export interface ListedOwner {
  readonly id: number;
  readonly name: string;
  /** Whether it is this browser. */
  readonly self: boolean;
}

export interface SetupState {
  readonly step: "start" | "full" | "shared" | "network" | "owners" | "invited" | "lost" | "done" | "left";
  /** The step that `back` goes to, if that is not the start. */
  readonly cameFrom?: "shared";
  /** While there is work under way: what it is, in words. */
  readonly working?: string;
  readonly problem?: Problem;
  /** Something that the owner should know, which does not stop them. */
  readonly notice?: string;
  readonly devices: readonly SavedDevice[];
  /** Whether the browser may delete the keys of those devices by itself. */
  readonly mayEvict?: boolean;
  /** Whether this browser is an owner of the device at hand. */
  readonly remembered?: boolean;
  /** The id of the device at hand among `devices`. */
  readonly savedAs?: string;
  readonly hasWifi?: boolean;
  readonly networks?: readonly ListedNetwork[];
  /** Whether the device saw more networks than it lists. */
  readonly isListCut?: boolean;
  /** The device's saved network, with its address while it is connected. */
  readonly network?: { readonly name: string; readonly address?: string };
  readonly owners?: readonly ListedOwner[];
  /** A newer firmware that this browser, as an owner, can install. It may come at any step. */
  readonly update?: { readonly version: number };
  readonly invitation?: { readonly manualCode: string; readonly qrCode: string; readonly seconds: number };
  /** The device that was left. Erased `partly`, it has given up only its network and its owners. */
  readonly left?: { readonly name: string; readonly erased?: "all" | "partly" };
}
