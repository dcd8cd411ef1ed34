// The device, as its app sees it.
import type { Flash } from "../keys/flash.js";
import { KeyStore } from "../keys/store.js";
import type { Host } from "../session/host.js";
import type { Owner } from "../session/owner.js";
import type { Suite } from "../session/suite.js";
import { matterSuite } from "../session/suites/matter.js";
import { checkRange, hasCode, PakeError } from "../support/error.js";
import type { Script } from "../support/task.js";
import { type Link, WindowState } from "../wire/link.js";
import { Announcer } from "./announcer.js";
import { loadSetup, type Setup } from "./credential.js";
import type { AppEndpoints } from "./endpoint.js";
import { type DeviceEvent, Events } from "./events.js";
import { Gate } from "./gate/gate.js";
import { attemptsIn, clearingAttempts, isLocked } from "./gate/guess-limits.js";
import { PaseServer } from "./pase/server.js";
import { beginReset, reportCleared } from "./reset.js";
import { Router } from "./router.js";
import type { DeviceParts, Service } from "./service.js";
import { VERIFIER_KEY } from "./slots.js";

export interface DeviceOptions {
  host: Host;
  /** Provisioned. */
  flash: Flash;
  /** The device closes it in the end. */
  link: Link;
  services?: readonly Service[];
  endpoints?: AppEndpoints;
  /** Those that the flash may name. Left out, the `matter` suite. */
  suites?: readonly Suite[];
  onEvent?(event: DeviceEvent): void;
}

export class Device {
  /** The store on the device's flash, for keys of the app's own. */
  readonly keys: KeyStore;
  /** @internal */
  readonly parts: DeviceParts;
  readonly #gate: Gate;
  readonly #announcer: Announcer;
  readonly #server: PaseServer;

  /** The window starts closed. */
  constructor(options: DeviceOptions) {
    const { host, link, suites = [matterSuite], services = [] } = options;
    const { clock } = host;
    const crypto = { drivers: host.drivers, random: host.random?.bind(host), setsDriversAside: true };
    const keys = (this.keys = new KeyStore(crypto, options.flash));
    const events = new Events(options);
    // The device starts in spite of these, or nobody could reset it. The app hears once it has its Device.
    const troubles: unknown[] = [];
    let identity: Setup;
    try {
      identity = loadSetup(keys);
    } catch (error) {
      if (hasCode(error, "DOES_NOT_EXIST")) throw error;
      troubles.push(error);
      identity = loadSetup(keys, VERIFIER_KEY);
    }
    const suite = suiteNamed(identity.suite, suites);
    const gate = (this.#gate = new Gate(keys, clock, events, (caller) => new Router(this.parts, options, caller)));
    const parts = (this.parts = { keys, clock, events, gate, identity, link, wifi: { clock } });
    keys.attach(clock, (reason) => events.emit({ event: "storage-damaged", reason }));
    host.watchVendor?.((call, code) => events.emit({ event: "vendor-failed", call, code }));
    keys.crypto.watch((driver, primitive, reason) =>
      clock.set(() => events.emit({ event: "driver-failed", driver, primitive, reason }), 0),
    );
    for (const service of services) {
      try {
        service.attach?.(parts);
      } catch (error) {
        troubles.push(error);
      }
    }
    for (const error of troubles) clock.set(() => events.fail(error), 0);
    this.#announcer = new Announcer(parts, link);
    this.#server = new PaseServer(parts, link, suite);
    events.changed();
  }

  get discriminator(): number {
    return this.parts.identity.discriminator;
  }

  /** Failed attempts since the last success or unlock. */
  get attempts(): number {
    return attemptsIn(this.keys);
  }

  get locked(): boolean {
    return isLocked(this.keys);
  }

  get windowOpen(): boolean {
    return this.#gate.window.state !== WindowState.Closed;
  }

  /** Empty without the service `acceptOwners`. */
  get owners(): Owner[] {
    return this.#gate.owners?.list.slice() ?? [];
  }

  /** Takes one commissioner after another for so many seconds, which may be Infinity. It ends an invitation. */
  openWindow(seconds = 900): void {
    if (this.#gate.isClosed) throw new PakeError("BAD_STATE", "the device is closed");
    if (seconds !== Infinity) checkRange("the window's seconds", seconds, 1, 7 * 86_400);
    this.#announcer.expectOpening();
    this.#gate.window.open(seconds);
  }

  /** Ends a handshake under way, unless it is an owner's. An open session goes on. */
  closeWindow(): void {
    this.#gate.window.close();
  }

  /** Clears the failed attempts. Call it only for someone who is at the device. */
  unlock(): void {
    this.keys.log.run(clearingAttempts(this.keys));
    reportCleared(this.parts, "unlocked");
  }

  /** Forgets one owner, and ends that owner's session and invitation. */
  revokeOwner(id: number): void {
    const { owners } = this.#gate;
    if (!owners) throw new PakeError("DOES_NOT_EXIST", `the device has no owner ${id}`);
    this.keys.log.run(owners.revoking(id));
    this.#gate.onRevoked(id);
  }

  /** The label's code works again, and the owners, the saved network and the attempts are gone. The app's keys stay. */
  factoryReset(): void {
    this.keys.log.run(beginReset(this.parts));
    reportCleared(this.parts, "owner-forgotten");
  }

  /** Another name for `factoryReset`. */
  forgetOwner(): void {
    this.factoryReset();
  }

  /** @internal For a button: `unlock` in slices, and then `openWindow`, even if the flash has failed. */
  shortPress(seconds?: number): void {
    if (this.#gate.isClosed) return;
    this.#clearInSlices(clearingAttempts(this.keys), "unlocked").then(() => {
      if (!this.#gate.isClosed) this.parts.events.guard(() => this.openWindow(seconds));
    });
  }

  /** @internal For a button: `factoryReset` in slices. */
  longPress(): void {
    if (!this.#gate.isClosed) this.#clearInSlices(beginReset(this.parts), "owner-forgotten");
  }

  close(): void {
    if (this.#gate.isClosed) return;
    this.#gate.close();
    this.#server.close();
    this.keys.close();
    this.parts.link.close();
  }

  /** The flash's failure is an event. */
  #clearInSlices(steps: Script<void>, event: "unlocked" | "owner-forgotten"): Promise<void> {
    return this.keys.log.save(steps).then(() => reportCleared(this.parts, event), this.parts.events.fail);
  }
}

function suiteNamed(name: string, suites: readonly Suite[]): Suite {
  for (const suite of suites) if (suite.name === name) return suite;
  throw new PakeError("NOT_SUPPORTED", `the flash is provisioned for the suite ${name}: add it to "suites"`);
}
