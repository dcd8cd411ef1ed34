// NimBLE's host as our C sees it, and a phone. Files are in nimble/host/src of Espressif's esp-nimble. The fork that
// ESP-IDF ships changes with each release, so in the random mode any call fails and any event comes at any time.
import * as assert from "uvu/assert";
import { Crash } from "./chip.js";

const Flag = { read: 2, command: 4, write: 8, notify: 16, indicate: 32 };
const Operation = { read: 0, write: 1, readDescriptor: 2 };
const Event = { connect: 0, disconnect: 1, update: 3, advertisingEnded: 9, sent: 13, subscribe: 14, mtu: 15 };
const Status = { already: 2, invalid: 3, noMemory: 6, notConnected: 7, timeout: 13, done: 14, notSynced: 22 };
const Role = { central: 0, peripheral: 1 };
/** A connection of the app's own, on which the chip is the central. */
const OWN_CONNECTION = 9;
/** The time that a packet takes, in either direction. */
const INTERVAL = 15;
/** ble_att.h */
const MAX_VALUE_SIZE = 512;
/** ESP-IDF's CONFIG_BT_NIMBLE_MSYS_1_BLOCK_COUNT. ble_att_clt.c: a notification takes one for its header too. */
const BUFFERS = 12;
const PACKETS_PER_EVENT = 3;
/** ESP-IDF's esp_nimble_hci.c, ble_hci_rx_acl: once its buffers are taken, it drops a packet after so many ticks. */
const RECEIVE_PATIENCE = 30;
const NOTHING = new Uint8Array(0);

function uuidOf(bytes) {
  const digits = Buffer.from(bytes).reverse().toString("hex");
  const full = digits.length === 4 ? `0000${digits}00001000800000805f9b34fb` : digits;
  return full.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

function recordsOf(bytes) {
  assert.ok(bytes.length <= 31);
  const records = {};
  for (let at = 0; at < bytes.length; at += 1 + bytes[at])
    records[bytes[at + 1]] = bytes.subarray(at + 2, at + 1 + bytes[at]);
  return records;
}

export class NimBle {
  /** services/gap/src/ble_svc_gap.c, with ESP-IDF's default. */
  gapName = "nimble";
  /** How long CONNECT is held back, in milliseconds. Espressif's ble_gap.c first reads the peer's version and features. */
  connectDelay = 0;
  /** build/devices/esp32/xsProj-esp32/sdkconfig.defaults of the Moddable SDK. */
  maxConnections = 1;
  freeBuffers = BUFFERS;
  /** How often a notification has found none. */
  shortages = 0;
  #chip;
  #faults;
  #clock;
  #steps = [];
  #isSynced = false;
  #mtu = 256;
  #services = [];
  #handles = 0;
  #shown = {};
  #isAdvertising = false;
  #links = new Map();

  constructor(chip) {
    this.#chip = chip;
    this.#faults = chip.faults;
    this.#clock = chip.clock;
    chip.models.push(this);
  }

  /** What a phone's scan shows. */
  get advertisement() {
    return this.#isAdvertising ? { ...this.#shown } : undefined;
  }

  get isConnected() {
    return this.#links.size > 0;
  }

  // The start. ble_gatts.c: services are counted and added before the host starts, and each once.

  nimble_port_init = () => this.#step("nimble_port_init", 0);
  ble_svc_gap_init = () => void this.#steps.push("ble_svc_gap_init");
  ble_gatts_count_cfg = () => this.#step("ble_gatts_count_cfg", 2);
  ble_gatts_add_svcs = () => this.#step("ble_gatts_add_svcs", 3);

  #step(call, position) {
    if (this.#steps.length !== position) throw new Crash(`${call} after ${this.#steps}`);
    const code = this.#faults.codeFor(call);
    if (!code) this.#steps.push(call);
    return code;
  }

  /** porting/npl/freertos/src/nimble_port_freertos.c does not look whether the task was made. */
  nimble_port_freertos_init() {
    if (this.#steps.push("task") !== 5) throw new Crash(`the task was started after ${this.#steps}`);
    if (!this.#faults.forced.xTaskCreatePinnedToCore) this.#syncSoon();
  }

  #syncSoon() {
    this.#clock.set(() => {
      this.#isSynced = true;
      this.#raise(() => this.#chip.addon.hostEvent(0));
    }, 50);
  }

  define(kind, uuid, properties) {
    const entry = { uuid: uuidOf(uuid), properties, handle: ++this.#handles, characteristics: [], descriptors: [] };
    const service = this.#services.at(-1);
    if (kind === "service") this.#services.push(entry);
    else if (kind === "characteristic") service.characteristics.push(entry);
    else service.characteristics.at(-1).descriptors.push(entry);
    return entry.handle;
  }

  // Calls to a host that runs.

  /** ble_hs_hci.c, ble_hs_hci_cmd_send_buf: nothing works before the host has met the controller. */
  #command(call, work) {
    if (this.#steps.length < 5) throw new Crash(`${call} before the start`);
    return (this.#isSynced ? this.#faults.codeFor(call) : Status.notSynced) || (work() ?? 0);
  }

  ble_hs_synced = () => this.#isSynced;
  ble_gap_adv_active = () => this.#isAdvertising;
  ble_att_mtu = (handle) => (this.#faults.strikes() ? 0 : (this.#links.get(handle)?.mtu ?? 0));
  os_mbuf_append = () => this.#faults.codeFor("os_mbuf_append");
  os_mbuf_copydata = () => this.#faults.codeFor("os_mbuf_copydata");
  intervalOf = (handle) => this.#links.get(handle)?.interval ?? 0;
  ble_hs_id_infer_auto = () => this.#command("ble_hs_id_infer_auto", () => {});
  ble_att_set_preferred_mtu = (mtu) => this.#command("ble_att_set_preferred_mtu", () => void (this.#mtu = mtu));
  ble_svc_gap_device_name_set = (name) =>
    this.#command("ble_svc_gap_device_name_set", () => void (this.gapName = name));
  ble_gap_adv_set_data = (bytes) => this.#show("ble_gap_adv_set_data", "data", bytes);
  ble_gap_adv_rsp_set_data = (bytes) => this.#show("ble_gap_adv_rsp_set_data", "scanResponse", bytes);

  ble_hs_mbuf_from_flat() {
    if (this.freeBuffers) return this.#faults.codeFor("ble_hs_mbuf_from_flat");
    this.shortages++;
    return Status.noMemory;
  }

  #show(call, part, bytes) {
    return this.#command(call, () => void (this.#shown[part] = recordsOf(bytes)));
  }

  /** ble_gap.c, ble_gap_adv_validate */
  ble_gap_adv_start() {
    return this.#command("ble_gap_adv_start", () => {
      if (this.#isAdvertising) return Status.already;
      if (this.#links.size >= this.maxConnections) return Status.noMemory;
      this.#isAdvertising = true;
    });
  }

  ble_gap_adv_stop() {
    return this.#command("ble_gap_adv_stop", () => {
      if (!this.#isAdvertising) return Status.already;
      this.#isAdvertising = false;
    });
  }

  /** Gives the role, or the negative of a status. */
  ble_gap_conn_find(handle) {
    if (handle === OWN_CONNECTION) return Role.central;
    return this.#links.has(handle) && !this.#faults.strikes() ? Role.peripheral : -Status.notConnected;
  }

  /** ble_gap.c, ble_gap_terminate_with_conn */
  ble_gap_terminate(handle) {
    assert.is.not(handle, OWN_CONNECTION, "the app's own connection is left alone");
    return this.#command("ble_gap_terminate", () => {
      const link = this.#links.get(handle);
      if (!link) return Status.notConnected;
      if (link.isEnding) return Status.already;
      this.#terminate(link);
    });
  }

  /** ble_gattc.c: the attempt raises NOTIFY_TX on the caller's task, and the confirmation raises another. */
  ble_gatts_indicate_custom(handle, attribute, value) {
    const link = this.#links.get(handle);
    const status = this.#command("ble_gatts_indicate_custom", () => (link ? 0 : Status.notConnected));
    this.#chip.addon.gapEvent(Event.sent, handle, attribute, status);
    if (status) return status;
    link.unconfirmed = attribute;
    // ble_att_cmd.c cuts a value to the MTU.
    const arrive = () => link.subscriptions.get(attribute)?.(Uint8Array.from(value.subarray(0, link.mtu - 3)));
    this.#later(link, INTERVAL, arrive);
    this.#later(link, 2 * INTERVAL, () => {
      link.unconfirmed = undefined;
      this.#gapEvent(Event.sent, handle, attribute, this.#faults.codeFor("BLE_GAP_EVENT_NOTIFY_TX") || Status.done);
    });
    return 0;
  }

  /** ble_gattc.c: NOTIFY_TX only tells of the attempt. ble_l2cap.c queues what the controller has no room for. */
  ble_gatts_notify_custom(handle, attribute, value) {
    const status = this.#onLink("ble_gatts_notify_custom", handle, (link) => {
      if (this.freeBuffers < 2) {
        this.shortages++;
        return Status.noMemory;
      }
      this.freeBuffers -= 2;
      const bytes = Uint8Array.from(value.subarray(0, link.mtu - 3));
      this.#clock.set(
        () => {
          this.freeBuffers += 2;
          if (this.#isUp(link)) link.subscriptions.get(attribute)?.(bytes);
        },
        this.#untilSlot(link, "outSlot"),
      );
    });
    this.#chip.addon.gapEvent(Event.sent, handle, attribute, status);
    return status;
  }

  /** ble_gap.c: one update at a time, which takes effect some events later. */
  ble_gap_update_params(handle, min, max, latency, timeout) {
    return this.#onLink("ble_gap_update_params", handle, (link) => {
      if (min > max || min < 6 || timeout <= ((1 + latency) * max) / 4) return Status.invalid;
      if (link.isUpdating) return Status.already;
      link.isUpdating = true;
      link.requests.push({ min: min * 1.25, max: max * 1.25, latency, timeout: timeout * 10 });
      this.#later(link, 6 * link.interval * 1.25, () => {
        link.isUpdating = false;
        if (link.refuses) this.#gapEvent(Event.update, handle, 0, 0x23b);
        else link.setInterval(max);
      });
    });
  }

  /** ble_hs_hci_util.c, ble_hs_hci_util_set_data_len. The controller may know that the central lacks the feature. */
  ble_gap_set_data_len(handle, size, time) {
    return this.#onLink("ble_gap_set_data_len", handle, (link) => {
      if (size < 27 || size > 251 || time < 328 || time > 17040) return Status.invalid;
      if (link.refuses) return 0x21a;
      link.dataLength = size;
    });
  }

  /** ble_att_clt.c, ble_att_clt_tx_mtu: a connection has one exchange, whichever side began it. */
  ble_gattc_exchange_mtu(handle) {
    return this.#onLink("ble_gattc_exchange_mtu", handle, (link) => {
      if (link.hasExchanged) return Status.already;
      link.hasExchanged = true;
      if (!link.refuses) this.#later(link, 2 * INTERVAL, () => (link.mtu = Math.min(link.largestMtu, this.#mtu)));
    });
  }

  #onLink(call, handle, work) {
    assert.is.not(handle, OWN_CONNECTION, "the app's own connection is left alone");
    return this.#command(call, () => (this.#links.has(handle) ? work(this.#links.get(handle)) : Status.notConnected));
  }

  /** The milliseconds until a packet's turn on the air, in one direction. */
  #untilSlot(link, direction) {
    const now = this.#clock.now();
    const event = link.interval * 1.25;
    link[direction] = Math.max(link[direction] ?? 0, now + INTERVAL) + Math.ceil(event / PACKETS_PER_EVENT);
    return link[direction] - now;
  }

  // What happens by itself.

  /** ble_gap.c: advertising ends with any connection, even one that fails as it is made. */
  failToConnect() {
    assert.ok(this.#isAdvertising, "the device advertises");
    this.#isAdvertising = false;
    this.#gapEvent(Event.connect, 0, 0, 0x23e);
  }

  /** ble_hs.c, ble_hs_reset */
  reset(reason) {
    if (!this.#isSynced) return;
    this.#isSynced = this.#isAdvertising = false;
    for (const link of this.#links.values()) this.#break(link);
    this.#raise(() => this.#chip.addon.hostEvent(reason));
    this.#syncSoon();
  }

  /** In the random mode: an event or an access that nothing has caused, for any connection, role and attribute. */
  surprise() {
    const pick = (list) => this.#faults.pick(list);
    const handle = pick([0, 1, 2, OWN_CONNECTION, 0xffff]);
    const { handle: attribute = 0, properties } = pick([{}, ...this.#services.flatMap((each) => each.characteristics)]);
    if (attribute && this.#isSynced && !this.#links.has(handle) && pick([true, false]))
      this.#access(
        properties & (Flag.write | Flag.command) ? Operation.write : Operation.read,
        handle,
        attribute,
        Uint8Array.of(1, 2),
      );
    else this.#gapEvent(pick(Object.values(Event)), handle, attribute, pick([0, 1, 2, Status.timeout, Status.done]));
  }

  /**
   * A phone's connection. It names characteristics by their UUIDs. A passive phone starts no exchange of the MTU, and
   * one that refuses grants no request. `interval` is in units of 1.25 ms.
   */
  connect(mtu, { isPassive = false, refuses = false, interval = 24 } = {}) {
    assert.ok(this.#isAdvertising, "the device advertises");
    this.#isAdvertising = false;
    // A controller uses a handle again as soon as it is free.
    const handle = [0, 1, 2].find((each) => !this.#links.has(each));
    const link = { handle, refuses, interval, dataLength: 27, requests: [], subscriptions: new Map() };
    link.largestMtu = mtu;
    link.hasExchanged = !isPassive;
    link.mtu = isPassive ? 23 : Math.min(mtu, this.#mtu);
    this.#links.set(handle, link);
    this.#later(link, this.connectDelay, () => this.#gapEvent(Event.connect, handle));
    this.#later(link, 1, () => this.#gapEvent(Event.mtu, handle));
    const request = async (service, uuid, property, action) => {
      const { handle: attribute, properties } = this.#find(service, uuid);
      assert.ok(properties & property, `${uuid} allows it`);
      await new Promise((resolve) => this.#clock.set(resolve, INTERVAL));
      const result = await this.#inTimer(() => (this.#isUp(link) ? action(attribute) : "disconnected"));
      if (typeof result === "string") throw new Error(result);
      return result;
    };
    const access = (operation, attribute, bytes) => {
      const result = this.#access(operation, handle, attribute, bytes);
      return typeof result === "number" ? `ATT error ${result}` : result;
    };
    return Object.assign(link, {
      services: this.#services,
      readDescriptor: (descriptor) => access(Operation.readDescriptor, descriptor.handle),
      disconnect: () => this.#terminate(link),
      setInterval: (units) => {
        link.interval = units;
        this.#gapEvent(Event.update, handle);
      },
      // ble_att_svr.c, ble_att_svr_rx_write_no_rsp: the phone never hears of an error.
      command: (service, uuid, bytes) => {
        const { handle: attribute, properties } = this.#find(service, uuid);
        assert.ok(properties & Flag.command && bytes.length <= link.mtu - 3, `${uuid} allows it`);
        const copy = Uint8Array.from(bytes);
        this.#later(link, this.#untilSlot(link, "inSlot"), () => {
          if (link.losesNext) return void (link.losesNext = false);
          const before = this.#chip.ticksWaited;
          access(Operation.write, attribute, copy);
          link.losesNext = this.#chip.ticksWaited - before >= RECEIVE_PATIENCE;
        });
      },
      // ble_att_svr.c, ble_att_svr_prep_write: the parts of a long write are joined.
      write: (service, uuid, bytes) =>
        request(service, uuid, Flag.write, (attribute) => access(Operation.write, attribute, Uint8Array.from(bytes))),
      // ble_gatts.c, ble_gatts_val_access: each part of a long read asks for the whole value again.
      async read(service, uuid) {
        const parts = [];
        do {
          const offset = parts.length * (link.mtu - 1);
          const value = await request(service, uuid, Flag.read, (attribute) => access(Operation.read, attribute));
          parts.push(value.subarray(offset, offset + link.mtu - 1));
        } while (parts.at(-1).length === link.mtu - 1);
        return Buffer.concat(parts).subarray(0, MAX_VALUE_SIZE);
      },
      subscribe: (service, uuid, onIndication) =>
        request(service, uuid, Flag.indicate | Flag.notify, (attribute) => {
          if (onIndication) link.subscriptions.set(attribute, onIndication);
          else link.subscriptions.delete(attribute);
          const state = this.#find(service, uuid).properties & Flag.notify ? 2 : 1;
          this.#gapEvent(Event.subscribe, handle, attribute, onIndication ? state : 0);
        }),
    });
  }

  /** What the device throws then fails the test, and is not taken for the phone's error. The answer takes an interval. */
  #inTimer(work) {
    return new Promise((resolve) =>
      this.#clock.set(() => {
        const result = work();
        this.#clock.set(() => resolve(result), INTERVAL);
      }, 0),
    );
  }

  #find(serviceUuid, uuid) {
    const service = this.#services.find((each) => each.uuid === serviceUuid);
    const characteristic = service?.characteristics.find((each) => each.uuid === uuid);
    assert.ok(characteristic, `the service ${serviceUuid} has ${uuid}`);
    return characteristic;
  }

  #access(operation, handle, attribute, bytes = NOTHING) {
    return this.#chip.onVendorTask(() => this.#chip.addon.accessAttribute(operation, handle, attribute, bytes));
  }

  #raise(callback) {
    this.#faults.raise(() => this.#chip.onVendorTask(callback));
  }

  #gapEvent(type, handle, attribute = 0, value = 0) {
    this.#raise(() => this.#chip.addon.gapEvent(type, handle, attribute, value));
  }

  #isUp(link) {
    return this.#links.get(link.handle) === link;
  }

  #later(link, milliseconds, step) {
    this.#clock.set(() => this.#isUp(link) && step(), milliseconds);
  }

  #terminate(link) {
    link.isEnding = true;
    this.#later(link, INTERVAL + 1, () => this.#break(link));
  }

  /** ble_gap.c, ble_gap_conn_broken: an indication fails, each subscription ends, and then the connection. */
  #break(link) {
    if (link.unconfirmed) this.#gapEvent(Event.sent, link.handle, link.unconfirmed, Status.notConnected);
    for (const attribute of link.subscriptions.keys()) this.#gapEvent(Event.subscribe, link.handle, attribute, 0);
    this.#links.delete(link.handle);
    this.#gapEvent(Event.disconnect, link.handle);
    link.onDisconnect?.();
  }
}
