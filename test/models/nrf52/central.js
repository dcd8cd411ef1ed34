// A phone's connection to the SoftDevice. It knows the device only by what is on the air, and by UUIDs.
import { Event, Property } from "./softdevice.js";

const SERVICE = "7c9a5e10-3b6f-4d52-9a41-78732d70616b";
const C1 = "18ee2ef5-263d-4559-959f-4f9c429f9d11";
const C2 = "18ee2ef5-263d-4559-959f-4f9c429f9d12";
const FAST = "7c9a5e11-3b6f-4d52-9a41-78732d70616b";
const INTERVAL = 15;
/** Each way, in one connection event. */
const PACKETS = 3;
/** Bluetooth Core, Vol 3, Part F, 3.3.3. */
const ATT_TIMEOUT = 30_000;
/** ble_gatts.h: BLE_GATTS_OPS. */
export const Write = { REQUEST: 1, COMMAND: 2, PREPARE: 4, CANCEL: 5 };

/** Apple's Accessory Design Guidelines, "Connection Parameters": what every edition since the 15 ms interval accepts. */
function suitsApple({ min, max, latency, timeout }) {
  const longest = max * (latency + 1);
  const isWide = max >= min + 15 || max === 15;
  return min % 15 === 0 && isWide && latency <= 30 && longest <= 2000 && timeout === 6000 && 3 * longest < timeout;
}

export class Central {
  mtu = 23;
  /** What it answers to the device's request for an MTU, and after how long. With 0 it refuses. */
  serverMtu = 23;
  answersAfter = INTERVAL;
  /** The procedures that the device has started. */
  requests = [];
  /** Set to false, it leaves indications unconfirmed. */
  confirms = true;
  /** The intervals that the device has asked for, and after how long it answers. */
  intervalsAsked = [];
  pacesAfter = 100;
  /** The values of the CCCDs, by their characteristic's handle. */
  configurations = {};
  /** Those in the SoftDevice's queue. */
  notifications = [];
  #waiting = new Map();
  #commands = 0;

  /** ble_gap.h, sd_ble_gap_adv_start: a connection ends the advertising. `interval` is in milliseconds. */
  constructor(clock, softDevice, interval = INTERVAL) {
    if (!softDevice.advertising?.connectable) throw new Error("the device does not advertise");
    Object.assign(this, { clock, softDevice, interval, handle: softDevice.client?.handle === 0 ? 1 : 0 });
    Object.assign(softDevice, { advertising: undefined, link: this });
    softDevice.report(Event.CONNECTED, { detail: 1, handle: interval / 1.25 });
  }

  /** Makes the requests with which a phone starts, and finds the characteristics. */
  async prepare(mtu, service) {
    this.serverMtu = mtu;
    await this.ask(Event.PHY_UPDATE_REQUEST);
    await this.ask(Event.DATA_LENGTH_UPDATE_REQUEST);
    if (mtu > 23) this.mtu = Math.min(mtu, await this.ask(Event.EXCHANGE_MTU_REQUEST, { detail: mtu }));
    return this.discover(service);
  }

  discover(service = SERVICE) {
    const offered = this.softDevice.services.find(({ uuid }) => uuid === service)?.characteristics ?? [];
    this.c1 = offered.find(({ uuid, properties }) => uuid === C1 && properties & Property.WRITE);
    this.c2 = offered.find(({ uuid, properties }) => uuid === C2 && properties & Property.INDICATE);
    const both = Property.WRITE_WITHOUT_RESPONSE | Property.NOTIFY;
    this.fast = offered.find(({ uuid, properties }) => uuid === FAST && properties === both);
    if (!this.c1 || !this.c2) throw new Error(`the service has ${offered.map(({ uuid }) => uuid).join(" and ")}`);
    return this;
  }

  /** From now on it uses the fast characteristic, if the device has one. */
  hurry() {
    this.isFast = !!this.fast;
    return this;
  }

  /** In the next connection event, if there is one. */
  #later(action, wait = this.interval) {
    return this.clock.set(() => this.ended ?? action(), wait);
  }

  /** Raises an event that the application must reply to, and gives its reply. */
  ask(event, fields) {
    return new Promise((resolve, reject) => {
      if (this.ended) throw new Error(this.ended);
      if (this.#waiting.has(event)) throw new Error("ATT allows one request at a time");
      const timeout = this.#later(() => this.end(`event 0x${event.toString(16)} got no reply`), ATT_TIMEOUT);
      const request = { resolve, reject, timeout };
      this.#waiting.set(event, request);
      this.#later(() => {
        request.arrived = true;
        this.softDevice.report(event, fields);
      });
    });
  }

  /** Bluetooth Core, Vol 3, Part F, 3.4.2: both sides then use the smaller of the two. */
  askedMtu(mtu) {
    if (this.requests.includes("MTU")) return false;
    this.requests.push("MTU");
    this.isExchangingMtu = true;
    this.#later(() => {
      this.isExchangingMtu = false;
      if (this.serverMtu) this.mtu = Math.min(mtu, this.serverMtu);
      // A refusal leaves the MTU in the event undefined.
      const fields = this.serverMtu ? { detail: this.serverMtu } : { handle: 0x106, detail: 200 };
      this.softDevice.report(Event.EXCHANGE_MTU_RESPONSE, fields);
    }, this.answersAfter);
    return true;
  }

  /** ble_gap.h: BLE_GAP_EVT_CONN_PARAM_UPDATE follows, whatever the central decides. */
  askedInterval(wanted) {
    if (this.isPacing) return false;
    this.isPacing = true;
    this.intervalsAsked.push([wanted.min, wanted.max]);
    this.#later(() => {
      this.isPacing = false;
      if (suitsApple(wanted)) this.interval = wanted.max;
      this.softDevice.report(Event.CONN_PARAM_UPDATE);
    }, this.pacesAfter);
    return true;
  }

  answered(event, value) {
    const request = this.#waiting.get(event);
    if (!request?.arrived) return false;
    request.arrived = false;
    this.clock.clear(request.timeout);
    if (event === Event.SYS_ATTR_MISSING) this.hasSystemAttributes = true;
    this.#later(() => {
      this.#waiting.delete(event);
      request.resolve(value);
    });
    return true;
  }

  /** ble_gatts.h: `wr_auth` hands a write request to the application, which gives ATT's status. */
  async write(data, op = Write.REQUEST) {
    if (data.length > Math.min(this.mtu - 3, this.c1.maxSize)) throw new Error(`a write of ${data.length} bytes`);
    if (this.isFast) return this.#command(Uint8Array.from(data));
    const fields = { detail: op, handle: this.c1.handle, data: Uint8Array.from(data) };
    if (op === Write.COMMAND || !this.c1.authorized)
      return void this.#later(() => this.softDevice.report(Event.WRITE, fields));
    const status = await this.ask(Event.AUTHORIZE_REQUEST, fields);
    if (status) throw new Error(`ATT error 0x${status.toString(16)}`);
  }

  /** ble_gatts.h: a write command is never authorized. It resolves when the connection event has room for another. */
  #command(data) {
    return new Promise((resolve) => {
      const isLast = ++this.#commands >= PACKETS;
      this.#later(() => {
        this.#commands--;
        this.softDevice.report(Event.WRITE, { detail: Write.COMMAND, handle: this.fast.handle, data });
        resolve();
      });
      if (!isLast) resolve();
    });
  }

  /** ble_gatts.h: the first use of a CCCD waits for sd_ble_gatts_sys_attr_set. Its writes need no reply. */
  async configure(value, { handle, cccd } = this.isFast ? this.fast : this.c2) {
    if (!this.hasSystemAttributes) await this.ask(Event.SYS_ATTR_MISSING);
    if (this.ended) throw new Error(this.ended);
    this.configurations[handle] = value;
    this.softDevice.report(Event.WRITE, { detail: Write.REQUEST, handle: cccd, data: Uint8Array.of(value, 0) });
  }

  subscribe(onIndication, onDisconnect) {
    Object.assign(this, { onIndication, onDisconnect });
    return this.configure(this.isFast ? 1 : 2);
  }

  /** ble_gatts.h: BLE_GATTS_EVT_HVC follows an indication, or else BLE_GATTS_EVT_TIMEOUT. */
  indicate(value) {
    if (this.indicating) return false;
    this.indicating = true;
    this.#later(() => {
      this.onIndication?.(value);
      if (!this.confirms) return this.#later(() => this.softDevice.report(Event.TIMEOUT), ATT_TIMEOUT);
      this.#later(() => {
        this.indicating = false;
        this.softDevice.report(Event.HVC, { handle: this.c2.handle });
      });
    });
    return true;
  }

  /** ble_gatts.h: BLE_GATTS_EVT_HVN_TX_COMPLETE follows a notification once it has been sent. */
  notify(value) {
    this.notifications.push(value);
    this.#later(() => {
      this.onIndication?.(this.notifications.shift());
      this.softDevice.report(Event.HVN_TX_COMPLETE, { detail: 1 });
    });
  }

  /** The device's side ends the connection. What it has not yet sent is lost. */
  terminate() {
    if (this.terminating) return false;
    this.terminating = true;
    this.#later(() => this.end("the device disconnected"), 1);
    return true;
  }

  disconnect() {
    this.#later(() => this.end("the central disconnected"));
  }

  end(cause) {
    if (this.ended) return;
    this.ended = cause;
    this.softDevice.report(Event.DISCONNECTED);
    this.softDevice.link = undefined;
    for (const { reject } of this.#waiting.values()) reject(new Error(cause));
    this.onDisconnect?.();
  }
}
