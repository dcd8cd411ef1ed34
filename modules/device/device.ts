// The device, as its app sees it.
import type { Flash } from "../keys/flash.js";
import { KeyStore, type Slot } from "../keys/store.js";
import { matterSuite } from "../session/suites/matter.js";
import { checkRange, hasCode, PakeError } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import { Timer } from "../support/timer.js";
import { type Link, WindowState } from "../wire/link.js";
import {
  activeVerifier,
  attemptsIn,
  clearAttempts,
  forgetting,
  isLocked,
  loadSetup,
  type Setup,
  VERIFIER_KEY,
} from "./credential.js";
import type { DeviceEvent } from "./events.js";
import { Gate } from "./gate/gate.js";
import type { Host } from "../session/host.js";
import { Reception } from "./pase/server.js";
import type { AppEndpoints, Owner, Service } from "./service.js";
import type { Suite } from "../session/suite.js";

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
  readonly gate: Gate;
  readonly #link: Link;
  readonly #reception: Reception;
  /** That of the stored code, for as long as `#setupSlot` holds its verifier. */
  #setup: Setup;
  #setupSlot: Slot | undefined;
  /** What the link was last told. */
  #window: WindowState | undefined;
  #deviceId: string | undefined;

  /** The window starts closed. */
  constructor(options: DeviceOptions) {
    const { host, link, suites = [matterSuite], services = [] } = options;
    const crypto = { drivers: host.drivers, random: host.random?.bind(host), setsDriversAside: true };
    const keys = (this.keys = new KeyStore(crypto, options.flash));
    const gate = (this.gate = new Gate(keys, host.clock, options));
    // The device starts in spite of these, or nobody could reset it. The app hears once it has its Device.
    const troubles: unknown[] = [];
    let setup: Setup;
    try {
      setup = this.#currentSetup();
    } catch (error) {
      if (hasCode(error, "DOES_NOT_EXIST")) throw error;
      troubles.push(error);
      setup = loadSetup(keys, VERIFIER_KEY);
    }
    gate.identity = this.#setup = setup;
    let suite: Suite | undefined;
    for (const each of suites) if (each.name === setup.suite) suite ??= each;
    if (!suite)
      throw new PakeError("NOT_SUPPORTED", `the flash is provisioned for the suite ${setup.suite}: add it to "suites"`);
    keys.attach(host.clock, (reason) => gate.emit({ event: "storage-damaged", reason }));
    host.watchVendor?.((call, code) => gate.emit({ event: "vendor-failed", call, code }));
    keys.crypto.watch((driver, primitive, reason) =>
      host.clock.set(() => gate.emit({ event: "driver-failed", driver, primitive, reason }), 0),
    );
    for (const service of services) {
      try {
        service.attach?.(gate);
      } catch (error) {
        troubles.push(error);
      }
    }
    for (const error of troubles) host.clock.set(() => gate.emit({ event: "error", error }), 0);
    this.#link = link;
    gate.watch(() => this.#tellLink(true));
    this.#reception = new Reception(gate, link, suite, setup.vendorId, () => this.#currentSetup());
    gate.changed();
  }

  get discriminator(): number {
    return this.gate.identity.discriminator;
  }

  /** Failed attempts since the last success or unlock. */
  get attempts(): number {
    return attemptsIn(this.keys);
  }

  get locked(): boolean {
    return isLocked(this.keys);
  }

  get windowOpen(): boolean {
    return this.gate.window !== WindowState.Closed;
  }

  /** Empty without the service `acceptOwners`. */
  get owners(): Owner[] {
    return this.gate.owners?.list.slice() ?? [];
  }

  /** Takes one commissioner after another for so many seconds, which may be Infinity. It ends an invitation. */
  openWindow(seconds = 900): void {
    if (this.gate.closed) throw new PakeError("BAD_STATE", "the device is closed");
    if (seconds !== Infinity) checkRange("the window's seconds", seconds, 1, 7 * 86_400);
    // The link hears of each opening, also of a window that is open.
    if (this.#window === WindowState.Open) this.#window = undefined;
    this.gate.openWindow(seconds);
  }

  /** Ends a handshake under way, unless it is an owner's. An open session goes on. */
  closeWindow(): void {
    this.gate.closeWindow();
  }

  /** Clears the failed attempts. Call it only for someone who is at the device. */
  unlock(): void {
    clearAttempts(this.keys);
    this.#cleared("unlocked");
  }

  /** Forgets one owner, and ends that owner's session and invitation. */
  revokeOwner(id: number): void {
    if (!this.gate.owners) throw new PakeError("DOES_NOT_EXIST", `the device has no owner ${id}`);
    this.gate.owners.revokeNow(id);
  }

  /** A factory reset: the label's code works again, and the owners, the saved network and the attempts are gone. The app's keys stay. */
  forgetOwner(): void {
    this.gate.dismiss("the device was reset");
    this.keys.log.run(resetting(this.gate));
    this.#cleared("owner-forgotten");
  }

  /**
   * @internal For a button: `unlock` and then `openWindow`, or for a long press `forgetOwner`. The flash is written
   * in slices, and its failure is an event, which does not keep the window shut.
   */
  press(isLong: boolean, seconds?: number): void {
    // Ending a session fills a slice, so it waits for a timer's turn, which no collection shares.
    new Timer(this.gate.clock, () => this.#pressed(isLong, seconds)).start(0);
  }

  #pressed(isLong: boolean, seconds?: number): void {
    const { gate, keys } = this;
    if (gate.closed) return;
    if (isLong) gate.dismiss("the device was reset");
    keys.log
      .save(isLong ? resetting(gate) : keys.storing([], [], [0, 0]))
      .then(
        () => this.#cleared(isLong ? "owner-forgotten" : "unlocked"),
        (error) => gate.emit({ event: "error", error }),
      )
      .then(() => {
        if (!isLong && !gate.closed) gate.guard(() => this.openWindow(seconds));
      });
  }

  close(): void {
    const { gate, keys } = this;
    if (gate.closed) return;
    gate.closed = true;
    gate.closeWindow();
    gate.dismiss("the device closed");
    gate.changed();
    this.#reception.close();
    keys.close();
    this.#link.close();
  }

  #cleared(event: "unlocked" | "owner-forgotten"): void {
    this.gate.forgive();
    this.gate.changed({ event });
  }

  /** Follows the flash, where a session can have replaced the verifier. */
  #currentSetup(): Setup {
    const { keys } = this;
    const key = activeVerifier(keys);
    if (this.#setupSlot?.info.id !== key || this.#setupSlot.released) {
      this.#setup = loadSetup(keys);
      this.#setupSlot = keys.slot(key);
    }
    return this.#setup;
  }

  #tellLink(mayWait: boolean): void {
    const { gate } = this;
    const { window, owners } = gate;
    const deviceId = owners?.deviceId;
    const before = this.#window;
    if (window === before && deviceId === this.#deviceId) return;
    // A turn that serves a commissioner has much else to do.
    if (mayWait && !gate.closed && !gate.idle)
      return void gate.clock.set(() => gate.guard(() => this.#tellLink(false)), 0);
    this.#window = window;
    this.#deviceId = deviceId;
    const link = this.#link;
    const { discriminator, vendorId, productId } = this.gate.identity;
    const connectable = window !== WindowState.Closed || (deviceId !== undefined && owners?.stayConnectable === true);
    // In this order, a link that stays connectable has no gap.
    if (window && window !== before) link.advertise?.({ discriminator, vendorId, productId });
    link.announce?.({ discriminator, vendorId, productId, window, deviceId, connectable });
    if (!window && before) link.advertise?.();
  }
}

function* resetting(gate: Gate): Script<void> {
  yield* forgetting(gate.keys);
  gate.owners?.load();
}

freezeGenerators(resetting);
