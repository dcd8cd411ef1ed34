// The chip's one GATT server, which serves one central at a time. A listener that throws restarts the chip.
import { type Advertisement, BlePeripheral, BleUuid, type GattServer } from "xs-pake/ble";
import { type Clock, PakeError } from "xs-pake/device";
import { attributesOf } from "./gatt-service.js";
import * as nimble from "./nimble.js";
import { type Attribute, AttStatus, Event, Property, report, Status } from "./nimble.js";
import { Notifier } from "./notifier.js";
import { Pacer } from "./pacer.js";

/** No event is sure to come, so NimBLE's state is compared with what is wanted this often. */
const CHECK_INTERVAL = 2000;
/** For the host to meet its controller. */
const SYNC_LIMIT = 5000;
const NO_CONNECTION = -1;

/** In the table, from our service. */
const enum Offset {
  C2 = 2,
  Fast,
}

/** Another protocol on the same connection. */
export interface SecondService {
  /** Its service, and then that service's characteristics. */
  readonly attributes?: readonly Attribute[];
  /** In place of `attributes`: a service as Moddable's GATTServer takes it, with reads and writes only. */
  readonly service?: object;
  /** What to show in place of ours. */
  advertisementFor(ours: Advertisement): Advertisement;
  onDisconnect(): void;
}

export class Gatt implements GattServer {
  readonly peripheral: BlePeripheral;
  readonly #clock: Clock;
  readonly #asMatter: boolean;
  #second: SecondService | undefined;
  #attributes: readonly Attribute[] = [];
  /** Our service's place in the table. */
  #ours = 0;
  #isStarted = false;
  /** When the host was started, or was last seen to work. */
  #workedAt = 0;
  #connection = NO_CONNECTION;
  /** What a second's `service` knows the connection by. */
  #token: object | undefined;
  #onIndicated: (() => void) | undefined;
  #notifier: Notifier | undefined;
  #pacer: Pacer | undefined;
  #wanted: Advertisement | undefined;
  /** Whether NimBLE has yet to be told what to show. */
  #isOutdated = false;
  /** Whether a central can have connected unseen, as it can once advertising has been asked for. */
  #mayHaveCentral = false;
  /** Whether the last check started advertising, which hides that a central had just ended it. */
  #hasJustAdvertised = false;
  #isLeaving = false;
  #hasHungUp = false;
  #isClosed = false;
  #timer: unknown;

  constructor(clock: Clock, asMatter: boolean) {
    this.#clock = clock;
    this.#asMatter = asMatter;
    this.peripheral = new BlePeripheral(clock, this, asMatter);
  }

  /** Once, as no service can be added later. If NimBLE fails to start, that is reported and tried again. */
  start(second?: SecondService): void {
    const others = second?.service
      ? attributesOf(second.service, () => (this.#token ??= {}))
      : (second?.attributes ?? []);
    if (!nimble.listen((event, connection, attribute, value) => this.#onEvent(event, connection, attribute, value)))
      throw new PakeError("BAD_STATE", "Bluetooth can be opened only once after a reset");
    this.#second = second;
    this.#ours = others.length;
    const onWrite = (bytes: Uint8Array): AttStatus => this.#onWrite(bytes);
    const fast = { uuid: BleUuid.FAST, properties: Property.WriteWithoutResponse | Property.Notify, onWrite };
    this.#attributes = [
      ...others,
      { uuid: this.#asMatter ? "fff6" : BleUuid.SERVICE },
      { uuid: BleUuid.C1, properties: Property.Write, onWrite },
      { uuid: BleUuid.C2, properties: Property.Indicate },
      ...(this.#asMatter ? [] : [fast]),
    ];
    this.#check();
  }

  /** Whether what a second's `service` was given as `from` is the connection that is being served. */
  serves(from: unknown): boolean {
    return from !== undefined && from === this.#token && !this.#isLeaving;
  }

  advertise(advertisement?: Advertisement): void {
    this.#wanted = this.#isClosed ? undefined : advertisement;
    this.refresh();
  }

  /** What is to be shown has changed. */
  refresh(): void {
    this.#isOutdated = true;
    this.#checkAfter(0);
  }

  send(fragment: Uint8Array, done: () => void): void {
    if (this.#connection === NO_CONNECTION || this.#isLeaving) return;
    this.#onIndicated = done;
    if (nimble.indicate(this.#connection, this.#ours + Offset.C2, fragment)) this.disconnect();
  }

  notify(fragment: Uint8Array, done: () => void): boolean {
    if (this.#connection === NO_CONNECTION || this.#isLeaving) return false;
    this.#notifier ??= new Notifier(this.#clock, this.#connection, this.#ours + Offset.Fast);
    return this.#notifier.send(fragment, done);
  }

  pace(isBusy: boolean): void {
    if (this.#connection === NO_CONNECTION) return;
    (this.#pacer ??= new Pacer(this.#clock, this.#connection)).set(isBusy);
    this.#checkAfter(0);
  }

  /** In a later turn, so that a write which is being handled gets its response. */
  disconnect(): void {
    if (this.#connection === NO_CONNECTION || this.#isLeaving) return;
    this.#isLeaving = true;
    this.#checkAfter(0);
  }

  close(): void {
    this.#isClosed = true;
    this.advertise();
  }

  #checkAfter(milliseconds: number): void {
    if (this.#timer !== undefined) this.#clock.clear(this.#timer);
    this.#timer = this.#clock.set(() => {
      this.#timer = undefined;
      this.#check();
    }, milliseconds);
  }

  /** Brings what we know, and what NimBLE does, up to date. Whatever fails here is tried again by the next check. */
  #check(): void {
    if (this.#connection !== NO_CONNECTION && !nimble.isCentral(this.#connection)) this.#onDisconnect();
    const isReady = this.#bringUp();
    if (isReady) this.#checkAdvertising();
    if (this.#isLeaving) this.#hangUp();
    else if (isReady) this.#pacer?.check();
    const isAtRest = !this.#wanted && !this.#mayHaveCentral && this.#connection === NO_CONNECTION;
    if (!isAtRest && this.#timer === undefined) this.#checkAfter(CHECK_INTERVAL);
  }

  #hangUp(): void {
    const wait = this.#notifier?.timeLeft();
    if (wait) return this.#checkAfter(wait);
    nimble.terminate(this.#connection, this.#hasHungUp);
    this.#hasHungUp = true;
  }

  /** Gives whether the host takes commands. */
  #bringUp(): boolean {
    const now = this.#clock.now();
    if (!this.#isStarted) {
      this.#isStarted = nimble.start(nimble.tableOf(this.#attributes));
      this.#workedAt = now;
    }
    if (!this.#isStarted) return false;
    const isSynced = nimble.isSynced();
    if (isSynced) this.#workedAt = now;
    else if (now - this.#workedAt > SYNC_LIMIT) report("ble_hs_synced", Status.NotSynced);
    return isSynced;
  }

  #checkAdvertising(): void {
    const isActive = nimble.isAdvertising();
    const mayHaveEnded = !isActive || this.#hasJustAdvertised;
    if (mayHaveEnded && this.#mayHaveCentral && this.#connection === NO_CONNECTION) this.#admits(nimble.findCentral());
    this.#hasJustAdvertised = false;
    const wanted = this.#connection === NO_CONNECTION ? this.#wanted : undefined;
    this.#mayHaveCentral = isActive || wanted !== undefined;
    if (!wanted) {
      if (isActive) nimble.stopAdvertising();
    } else if (!isActive || this.#isOutdated) {
      this.#isOutdated = !nimble.advertise(this.#second?.advertisementFor(wanted) ?? wanted);
      this.#hasJustAdvertised = true;
    }
  }

  /** Whether the connection is the one that is served. A central becomes that one with the first that is seen of it. */
  #admits(connection: number): boolean {
    if (connection === NO_CONNECTION) return false;
    if (connection === this.#connection) return !this.#isLeaving;
    if (!nimble.isCentral(connection)) return false;
    if (this.#connection !== NO_CONNECTION) {
      nimble.terminate(connection, false);
      return false;
    }
    this.#connection = connection;
    if (this.#isClosed) this.disconnect();
    else this.peripheral.onConnect();
    return !this.#isLeaving;
  }

  #onEvent(event: Event, connection: number, attribute: number, value: unknown): AttStatus | void {
    switch (event) {
      case Event.Failed:
        return report(value as string, connection);
      case Event.Reset:
        report("ble_hs_reset", value as number);
        return this.#check();
      case Event.Changed:
        return this.#check();
      case Event.Subscription:
        return this.#onSubscription(connection, attribute, value !== 0);
      case Event.Indicated:
        return this.#onIndicationEnd(connection, value as number);
      case Event.Read:
        this.#pacer?.onAccess();
        return this.#admits(connection) ? this.#onRead(this.#attributes[attribute]) : AttStatus.Unlikely;
      case Event.Written:
        this.#pacer?.onAccess();
        if (!this.#admits(connection)) return AttStatus.Unlikely;
        return this.#attributes[attribute].onWrite?.(new Uint8Array(value as ArrayBuffer)) ?? AttStatus.Unlikely;
    }
  }

  #onRead(attribute: Attribute): AttStatus {
    const value = attribute.onRead?.();
    if (!value) return AttStatus.Unlikely;
    return nimble.answer(value) ? AttStatus.InsufficientResources : AttStatus.Success;
  }

  #onWrite(bytes: Uint8Array): AttStatus {
    this.peripheral.onWrite(bytes, nimble.mtuOf(this.#connection));
    return AttStatus.Success;
  }

  #onSubscription(connection: number, attribute: number, isOn: boolean): void {
    if (!this.#admits(connection)) return;
    if (isOn) this.peripheral.onSubscribe(attribute === this.#ours + Offset.Fast);
    else this.peripheral.onUnsubscribe();
  }

  #onIndicationEnd(connection: number, status: number): void {
    const done = this.#onIndicated;
    if (!done || connection !== this.#connection || this.#isLeaving) return;
    this.#onIndicated = undefined;
    if (!status) return done();
    // An indication fails too when its central leaves, which is no failure of NimBLE's.
    if (status !== Status.NotConnected) report("BLE_GAP_EVENT_NOTIFY_TX", status);
    this.disconnect();
  }

  #onDisconnect(): void {
    this.#connection = NO_CONNECTION;
    this.#notifier?.close();
    this.#token = this.#onIndicated = this.#notifier = this.#pacer = this.#wanted = undefined;
    this.#isLeaving = this.#hasHungUp = false;
    // In case it was NimBLE's answer that was wrong, and the central is still there.
    this.#mayHaveCentral = true;
    this.#second?.onDisconnect();
    this.peripheral.onDisconnect();
  }
}

/** Another name for `SecondService`. */
export type GattGuest = SecondService;
