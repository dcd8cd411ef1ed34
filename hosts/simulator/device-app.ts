// The program that `xs-pake device` runs, on every target.
import {
  Device,
  type DeviceEvent,
  type DeviceOptions,
  type Link,
  PakeError,
  receiveFiles,
  receiveMessages,
  type Suite,
} from "../../modules/device.js";
import type { Driver } from "../../modules/psa.js";
import { decodeText } from "../../modules/support/bytes.js";
import type { FirmwareControl, UpdateOptions } from "../../modules/update.js";
import { type Board, Call, Signal } from "./board.js";

export interface DeviceSettings {
  /** Seconds. Left out, the window stays open. */
  window?: number;
}

/** What the module behind `--app` exports by default. */
export interface App extends Pick<DeviceOptions, "endpoints" | "services" | "onEvent"> {
  /** Those that Espressif's libraries can call. Left out, all. */
  espressifEndpoints?: readonly string[];
  /** For `device --trust`. */
  updates?: Pick<UpdateOptions, "confirmedBy" | "trialSeconds">;
}

/** It may also export a function that makes the app, which is called at each start. */
export type AppModule = App | ((firmware: FirmwareControl) => App);

/** A device that takes no updates stays at version 1. */
export function appOf(module: AppModule = {}, firmware?: FirmwareControl): App {
  if (typeof module !== "function") return module;
  return module(firmware ?? { version: 1, confirmed: true, rolledBack: false, confirm() {}, reject() {} });
}

export interface Extras extends Partial<Pick<DeviceOptions, "link" | "services">> {
  onStart?(device: Device): unknown;
  onReset?(): void;
  /** Gives what the device uses in place of a link that is only UDP. */
  carry?(udp: Link): Link;
}

export function runDevice(board: Board, drivers: Driver[], suite: Suite, app: App = {}, extras: Extras = {}): void {
  const settings: DeviceSettings = JSON.parse(decodeText(board.call(Call.Settings, "")));
  const report = (event: object): unknown => board.call(Call.Event, JSON.stringify(event));

  function ask(kind: Call, data: string | Uint8Array = ""): void {
    const refusal = board.call(kind, data);
    if (refusal.length) throw new PakeError("STORAGE_FAILURE", decodeText(refusal));
  }

  const messages = receiveMessages((text) => ask(Call.Message, JSON.stringify(text)));
  const files = receiveFiles((name) => {
    ask(Call.FileOpen, name);
    return {
      write: (bytes) => ask(Call.FileWrite, bytes),
      finish: () => ask(Call.FileFinish),
      abort: () => ask(Call.FileAbort),
    };
  });

  function onEvent(event: DeviceEvent): void {
    if (event.event === "owner-forgotten") extras.onReset?.();
    if (event.event === "error") report({ event: "error", reason: String(event.error) });
    else report(event.event === "session-closed" ? { ...event, drivers: device.keys.driverReport() } : event);
    return app.onEvent?.(event);
  }

  const link = extras.link ?? board.udp;
  let device: Device;
  try {
    device = new Device({
      host: { drivers, clock: board.clock, random: board.random },
      flash: board.flash,
      link: extras.carry && !link.isReliable ? extras.carry(link) : link,
      suites: [suite],
      services: [...(app.services ?? []), messages, files, ...(extras.services ?? [])],
      endpoints: app.endpoints,
      onEvent,
    });
  } catch (error) {
    if (!(error instanceof PakeError)) throw error;
    board.call(Call.Exit, JSON.stringify({ code: error.code, message: error.message }));
    return;
  }

  const seconds = settings.window ?? Infinity;
  const others = board.onSignal;
  board.onSignal = (signal, data) => {
    if (signal === Signal.Button) device.shortPress(seconds);
    else if (signal === Signal.LongPress) device.longPress();
    else if (signal === Signal.Stop) {
      device.close();
      board.call(Call.Exit, "{}");
    } else others?.(signal, data);
  };
  extras.onStart?.(device);
  report({ event: "listening", discriminator: device.discriminator, attempts: device.attempts, locked: device.locked });
  device.openWindow(seconds);
}
