// Asks the system's D-Bus whether BlueZ runs, and which adapters it has.
import type { EventEmitter } from "node:events";
import { existsSync } from "node:fs";
import { PakeError } from "../../modules/support/error.js";
import { within } from "./within.js";

/** It is optional, so the build must not need its types. */
const PACKAGE: string = "dbus-next";
const SYSTEM_BUS = "unix:path=/var/run/dbus/system_bus_socket";
const ANSWER_LIMIT = 5000;
/** The socket's errors and the bus's that mean that there is no BlueZ. */
const ABSENT = /^(ENOENT|ECONNREFUSED)$|\.(ServiceUnknown|NameHasNoOwner)$/;
const DENIED = /^(EACCES|EPERM)$|\.AccessDenied$/;
const RAW = "set NOBLE_BINDINGS=hci to use the adapter directly, which resets it";

export interface BluezAdapter {
  /** Such as hci0. */
  readonly id: string;
  readonly powered: boolean;
}

type Objects = Record<string, Record<string, Record<string, { value: unknown }>>>;
interface Bus extends EventEmitter {
  call(message: unknown): Promise<{ body: [Objects] }>;
  disconnect(): void;
}

async function managedObjects(): Promise<Objects> {
  const { default: dbus } = await import(PACKAGE).catch(() => {
    throw new PakeError(
      "NOT_SUPPORTED",
      `Bluetooth on Linux needs the optional package ${PACKAGE}, which did not load: run npm install ${PACKAGE}, or ${RAW}`,
    );
  });
  const bus: Bus = dbus.systemBus();
  const failed = new Promise<never>((_, reject) => bus.on("error", reject));
  try {
    const question = new dbus.Message({
      destination: "org.bluez",
      path: "/",
      interface: "org.freedesktop.DBus.ObjectManager",
      member: "GetManagedObjects",
      flags: dbus.MessageFlag.NO_AUTO_START,
    });
    const silent = `BlueZ does not answer: restart the bluetooth service, or ${RAW}`;
    return (await within(ANSWER_LIMIT, Promise.race([failed, bus.call(question)]), silent)).body[0];
  } finally {
    bus.disconnect();
  }
}

/** Undefined if BlueZ does not run. It throws if that cannot be told, since a wrong guess resets an adapter in use. */
export async function bluezAdapters(): Promise<BluezAdapter[] | undefined> {
  const path = /^unix:path=([^,;%]+)$/.exec(process.env.DBUS_SYSTEM_BUS_ADDRESS || SYSTEM_BUS)?.[1];
  if (path && !existsSync(path)) return undefined;
  try {
    return Object.entries(await managedObjects()).flatMap(([name, { "org.bluez.Adapter1": adapter }]) =>
      adapter ? { id: name.slice(name.lastIndexOf("/") + 1), powered: adapter.Powered?.value === true } : [],
    );
  } catch (error) {
    if (error instanceof PakeError) throw error;
    const { code, type, message } = error as Error & { code?: string; type?: string };
    const cause = type ?? code ?? "";
    if (ABSENT.test(cause)) return undefined;
    if (DENIED.test(cause))
      throw new PakeError(
        "NOT_PERMITTED",
        "this program has no permission to use Bluetooth through BlueZ: join the group bluetooth, and log in again",
      );
    throw new PakeError("HARDWARE_FAILURE", `cannot ask BlueZ for its adapters (${message}): mend D-Bus, or ${RAW}`);
  }
}
