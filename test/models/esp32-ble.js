// Moddable's GATT server for the ESP32, on which our releases up to 742201f ran. "server" is
// modules/io/ble/server/esp32/bleserver.c of the Moddable SDK, and "wrapper" is bleserver.js beside it. NimBLE's files are in nimble/host/src.
import * as assert from "uvu/assert";
import { Crash } from "./esp32/chip.js";

const PROPERTIES = { read: 2, writeWithOutResponse: 4, write: 8, notify: 16, indicate: 32 };
/** The time that a packet takes, in either direction. */
const INTERVAL = 15;
/** ble_att.h */
const MAX_VALUE_SIZE = 512;

const fullUuid = (uuid) => (uuid.length === 4 ? `0000${uuid}-0000-1000-8000-00805f9b34fb` : uuid);

/** wrapper, convert(): records by their type, in a buffer that cannot grow past 31 bytes. */
function recordsOf(advertisement) {
  const records = Object.entries(advertisement).map(([type, value]) => [type, Buffer.from(value)]);
  if (records.reduce((size, [, value]) => size + 2 + value.length, 0) > 31) throw new RangeError("invalid byteLength");
  return Object.fromEntries(records);
}

/** server, xs_gattserver_addService */
function checkCharacteristic({ properties, onRead, onWrite, onUnsubscribe, descriptors }) {
  const { read, write, writeWithOutResponse, notify, indicate } = PROPERTIES;
  if (!onRead !== !(properties & read)) throw new Error("inconsistent read");
  if (!onWrite !== !(properties & (write | writeWithOutResponse))) throw new Error("inconsistent write");
  if (!onUnsubscribe !== !(properties & (notify | indicate))) throw new Error("inconsistent onSubscribe");
  if (descriptors && !descriptors.length) throw new RangeError("invalid descriptors");
}

export class Esp32Ble {
  /** services/gap/src/ble_svc_gap.c, with ESP-IDF's default. */
  gapName = "nimble";
  /** How long CONNECT is held back, in milliseconds. Espressif's ble_gap.c first reads the peer's version and features. */
  connectDelay = 0;
  #clock;
  #options;
  #isFreed = false;
  #shown;
  /** The server's wish, and NimBLE's state. */
  #wantsAdvertising = false;
  #isAdvertising = false;
  /** The connection on the air, and the server's record of it. */
  #link;
  #record;

  constructor(clock) {
    this.#clock = clock;
    const model = this;
    class GATTServer {
      static properties = PROPERTIES;
      constructor(options) {
        model.#build(options);
      }
      startAdvertising = (data, scanResponse = {}) => model.#startAdvertising(data, scanResponse);
      stopAdvertising = () => (model.#wantsAdvertising = model.#isAdvertising = false);
      // server, xs_gattserver_close: it frees its record, but NimBLE keeps the pointer and goes on advertising.
      close = () => (model.#isFreed = true);
    }
    this.vendor = { "embedded:io/bluetoothle/peripheral": { GATTServer } };
    /** hosts/esp32/xsp_esp32_ble.c as of 742201f, by what NimBLE does with its calls. */
    this.natives = {
      xsp_xs_esp_ble_prepare: () => assert.not.ok(this.#options),
      xsp_xs_esp_ble_watch: () => assert.ok(this.#options),
      xsp_xs_esp_ble_hang_up: () => this.#terminate(this.#link),
      xsp_xs_esp_ble_name: (name) => (this.gapName = name),
    };
  }

  /** What a phone's scan shows. */
  get advertisement() {
    return this.#isAdvertising ? this.#shown : undefined;
  }

  get isConnected() {
    return this.#link !== undefined;
  }

  /** A phone's connection. It names characteristics by their UUIDs. */
  connect(mtu) {
    assert.ok(this.#isAdvertising, "the device advertises");
    this.#isAdvertising = false;
    const link = (this.#link = { mtu: Math.min(mtu, this.#options.mtu ?? 256), subscriptions: new Map(), queue: [] });
    this.#clock.set(() => this.#run(() => this.#deliverConnect(link)), this.connectDelay);
    // server, handleGAPEvent: the MTU goes into the connection's record. A phone that stays at 23 sends no request.
    if (mtu > 23) this.#clock.set(() => this.#recordOrCrash(), 1);
    const request = (serviceUuid, uuid, property, action) =>
      new Promise((resolve, reject) => {
        const characteristic = this.#find(serviceUuid, uuid);
        assert.ok(characteristic.properties & property, `${uuid} allows it`);
        const whileUp = (step) => () => (this.#link === link ? step() : reject(new Error("disconnected")));
        this.#clock.set(
          whileUp(() => {
            // That release's on_access refuses a connection that has not been reported.
            if (!link.isReported && property !== PROPERTIES.indicate) return reject(new Error("ATT error 14"));
            const result = action(characteristic);
            this.#clock.set(() => resolve(result), INTERVAL);
          }),
          INTERVAL,
        );
      });
    // server, accessCharacteristic: it takes the connection's object from a record that it does not check.
    const access = (callback) => this.#run(() => callback(this.#recordOrCrash()));
    return Object.assign(link, {
      disconnect: () => this.#terminate(link),
      // ble_att_svr.c, ble_att_svr_prep_write: the parts of a long write are joined.
      write: (service, uuid, bytes) =>
        request(service, uuid, PROPERTIES.write, (characteristic) => {
          assert.ok(bytes.length <= MAX_VALUE_SIZE);
          access((from) => characteristic.onWrite(Uint8Array.from(bytes).buffer, from));
        }),
      subscribe: (service, uuid, onIndication) =>
        request(service, uuid, PROPERTIES.indicate, (characteristic) => {
          if (onIndication) link.subscriptions.set(characteristic, onIndication);
          else link.subscriptions.delete(characteristic);
          this.#post(() => this.#deliverSubscribe(characteristic, !!onIndication));
        }),
    });
  }

  #find(serviceUuid, uuid) {
    const service = this.#options.services.find((each) => fullUuid(each.uuid) === serviceUuid);
    const characteristic = service?.characteristics.find((each) => fullUuid(each.uuid) === uuid);
    assert.ok(characteristic, `the service ${serviceUuid} has ${uuid}`);
    return characteristic;
  }

  /** xs/includes/xs.h, xsEndHost: an exception that leaves a callback aborts the machine. */
  #run(callback) {
    if (this.#isFreed) throw new Crash("the server was used after it was freed");
    return callback();
  }

  #post(deliver) {
    this.#clock.set(() => this.#run(deliver), 0);
  }

  #recordOrCrash() {
    if (!this.#record) throw new Crash("a connection's record is NULL");
    return this.#record;
  }

  /** server, xs_gattserver_build and deliverReady */
  #build(options) {
    if (this.#options) throw new Error("only one");
    for (const { characteristics } of options.services) characteristics.forEach(checkCharacteristic);
    this.#options = options;
    this.#clock.set(() => {
      this.isReady = true;
      options.onReady?.();
    }, 50);
  }

  #startAdvertising(data, scanResponse) {
    // ble_gap.c, ble_gap_adv_set_data: nothing works before the host has met the controller.
    if (!this.isReady) throw new Error("invalid adv");
    this.#shown = { data: recordsOf(data), scanResponse: recordsOf(scanResponse) };
    this.#wantsAdvertising = true;
    this.#ensureAdvertising();
  }

  /** server: it ignores the error. build/devices/esp32/xsProj-esp32/sdkconfig.defaults allows one connection. */
  #ensureAdvertising() {
    if (this.#wantsAdvertising && !this.#link) this.#isAdvertising = true;
  }

  #deliverConnect(link) {
    link.isReported = true;
    const check = () => {
      if (this.#record !== record) throw new SyntaxError("invalid host data");
    };
    const record = (this.#record = {
      maximumWrite: link.mtu - 3,
      // The wrapper names two arguments, but xs/sources/xsSyntaxical.c, fxCheckNativeFunction, makes it the C function.
      notify: (characteristic, value, callback) => {
        check();
        if (!characteristic.indicates) throw new Error("disabled");
        if (link.queue.push({ characteristic, value: Uint8Array.from(value), callback }) === 1)
          this.#post(() => this.#indicate(link));
      },
      // server, xs_gattserverconnection_close: the record goes at once, and the connection some time later.
      close: () => {
        check();
        this.#record = undefined;
        this.#terminate(link);
      },
    });
    this.#options.onConnect?.(record);
    this.#ensureAdvertising();
  }

  /** server, doNotification and deliverNotificationComplete: one at a time, each until it is confirmed or fails. */
  #indicate(link) {
    const { characteristic, value, callback } = link.queue[0];
    assert.ok(value.length <= link.mtu - 3, "ble_att_cmd.c cuts a value to the MTU");
    const arrive = () => this.#link === link && link.subscriptions.get(characteristic)?.(value);
    this.#clock.set(arrive, INTERVAL);
    this.#clock.set(() => {
      this.#run(() => callback?.(this.#link === link ? 0 : 7));
      link.queue.shift();
      if (link.queue.length) this.#indicate(link);
    }, 2 * INTERVAL);
  }

  /** server, deliverSubscribe: it does not check the record either. */
  #deliverSubscribe(characteristic, enabled) {
    characteristic.indicates = enabled;
    const callback = enabled ? characteristic.onSubscribe : characteristic.onUnsubscribe;
    callback?.call(characteristic, this.#recordOrCrash());
  }

  /** ble_gap.c, ble_gap_conn_broken: each subscription ends with an event, and then the connection. */
  #terminate(link) {
    this.#clock.set(() => {
      if (!link || this.#link !== link) return;
      this.#link = undefined;
      for (const characteristic of link.subscriptions.keys())
        this.#post(() => this.#deliverSubscribe(characteristic, false));
      this.#post(() => this.#deliverDisconnect());
      link.onDisconnect?.();
    }, INTERVAL + 1);
  }

  /** server, deliverDisconnect: without a record it returns, and does not advertise again. */
  #deliverDisconnect() {
    if (!this.#record) return;
    this.#options.onDisconnect?.(this.#record);
    this.#record = undefined;
    this.#ensureAdvertising();
  }
}
