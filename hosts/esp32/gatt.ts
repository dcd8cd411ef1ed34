// The chip's one GATT server, through Moddable's ECMA-419 module. A callback that throws restarts the chip.
import { GATTServer } from "embedded:io/bluetoothle/peripheral";
import { type Advertisement, BlePeripheral, BleUuid, type GattServer } from "xs-pake/ble";
import type { Clock } from "xs-pake/device";

declare const native: (name: string) => unknown;

const prepare = native("xsp_xs_esp_ble_prepare") as () => void;
const watch = native("xsp_xs_esp_ble_watch") as () => void;
const hangUp = native("xsp_xs_esp_ble_hang_up") as () => void;
const setName = native("xsp_xs_esp_ble_name") as (name: string) => void;

const MTU = 247;
const NAME_RECORD = 0x09;
/** A connection that fails as it is made stops the advertising, and nobody is told. So it is asked for this often. */
const INSIST_AFTER = 2000;

interface Connection {
  readonly maximumWrite: number;
  notify(characteristic: unknown, value: Uint8Array, onSent: (error: number) => void): void;
}
/** Its `close` frees what NimBLE goes on using, so it is never closed. */
interface Server {
  startAdvertising(data: object, scanResponse: object): void;
  stopAdvertising(): void;
}

/** Another protocol on the same connection. */
export interface GattGuest {
  readonly service: object;
  /** What to show in place of ours. */
  advertisementFor(ours: Advertisement): Advertisement;
  onDisconnect(): void;
}

export class Gatt implements GattServer {
  readonly peripheral: BlePeripheral;
  readonly #clock: Clock;
  readonly #asMatter: boolean;
  #guest: GattGuest | undefined;
  /** From when it is ready. */
  #server: Server | undefined;
  #connection: Connection | undefined;
  #subscribed: unknown;
  #wanted: Advertisement | undefined;
  #isLeaving = false;
  #isClosed = false;
  #timer: unknown;

  constructor(clock: Clock, asMatter: boolean) {
    this.#clock = clock;
    this.#asMatter = asMatter;
    this.peripheral = new BlePeripheral(clock, this, asMatter);
  }

  /** Once, as no service can be added later. */
  start(guest?: GattGuest): void {
    this.#guest = guest;
    const options = {
      mtu: MTU,
      services: guest ? [guest.service, this.#service()] : [this.#service()],
      onConnect: (from: Connection) => this.#onConnect(from),
      onDisconnect: (from: Connection) => this.#onDisconnect(from),
      onReady: () => {
        this.#server = server;
        this.refresh();
      },
    };
    prepare();
    const server = new (GATTServer as unknown as new (options: object) => Server)(options);
    watch();
  }

  /** Whether it is the connection that is being served. */
  serves(from: unknown): boolean {
    return from === this.#connection && !this.#isLeaving;
  }

  advertise(advertisement?: Advertisement): void {
    this.#wanted = advertisement;
    this.refresh();
  }

  send(fragment: Uint8Array, done: () => void): void {
    const connection = this.#connection;
    try {
      connection?.notify(this.#subscribed, fragment, (error) => {
        if (!this.serves(connection)) return;
        if (error) this.disconnect();
        else done();
      });
    } catch {
      this.disconnect();
    }
  }

  /** In a later turn, so that a write which is being handled gets its response. */
  disconnect(): void {
    if (!this.#connection || this.#isLeaving) return;
    this.#isLeaving = true;
    this.#refreshAfter(0);
  }

  close(): void {
    this.#isClosed = true;
    this.advertise();
  }

  /** Tells the stack what it should be doing. */
  refresh(): void {
    const server = this.#server;
    const wanted = this.#connection || this.#isClosed ? undefined : this.#wanted;
    this.#refreshAfter(wanted || this.#isLeaving ? INSIST_AFTER : undefined);
    if (this.#isLeaving) return hangUp();
    if (!wanted) return server?.stopAdvertising();
    if (!server) return;
    const { data, scanResponse } = this.#guest?.advertisementFor(wanted) ?? wanted;
    // A phone that has connected once goes by this name, and no longer by the advertised one.
    setName(String.fromCharCode(...data[NAME_RECORD]));
    try {
      server.startAdvertising(data, scanResponse);
    } catch {
      // NimBLE is resetting.
    }
  }

  #refreshAfter(milliseconds?: number): void {
    if (this.#timer !== undefined) this.#clock.clear(this.#timer);
    this.#timer = undefined;
    if (milliseconds === undefined) return;
    this.#timer = this.#clock.set(() => {
      this.#timer = undefined;
      this.refresh();
    }, milliseconds);
  }

  #service(): object {
    const { write, indicate } = GATTServer.properties;
    const subscribe = (from: Connection, characteristic: unknown): void => {
      if (!this.serves(from)) return;
      this.#subscribed = characteristic;
      this.peripheral.onSubscribe();
    };
    const characteristics = [
      {
        uuid: BleUuid.C1,
        properties: write,
        onWrite: (buffer: ArrayBuffer, from: Connection) => {
          if (this.serves(from)) this.peripheral.onWrite(new Uint8Array(buffer), from.maximumWrite + 3);
        },
      },
      {
        uuid: BleUuid.C2,
        properties: indicate,
        onSubscribe(from: Connection): void {
          subscribe(from, this);
        },
        onUnsubscribe: (from: Connection) => {
          if (this.serves(from)) this.peripheral.onUnsubscribe();
        },
      },
    ];
    return { uuid: this.#asMatter ? "fff6" : BleUuid.SERVICE, characteristics };
  }

  #onConnect(from: Connection): void {
    // Our C ends a second one.
    if (this.#connection) return;
    this.#connection = from;
    this.refresh();
    if (this.#isClosed) this.disconnect();
    else this.peripheral.onConnect();
  }

  #onDisconnect(from: Connection): void {
    if (from !== this.#connection) return;
    this.#connection = this.#subscribed = this.#wanted = undefined;
    this.#isLeaving = false;
    this.#guest?.onDisconnect();
    this.peripheral.onDisconnect();
  }
}
