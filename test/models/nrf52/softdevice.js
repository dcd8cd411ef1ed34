// The S140 SoftDevice as a peripheral. It is a binary, so the rules are from the comments in its headers, which are in
// components/softdevice/s140/headers of the nRF5 SDK 17.0.2. A method gives a status, and above its 16 bits any handle.

// nrf_error.h, ble_err.h, ble_gatts.h
export const Status = {
  NOT_ENABLED: 2,
  NO_MEM: 4,
  NOT_FOUND: 5,
  INVALID_PARAM: 7,
  INVALID_STATE: 8,
  INVALID_LENGTH: 9,
  INVALID_DATA: 11,
  DATA_SIZE: 12,
  BUSY: 17,
  CONN_COUNT: 18,
  RESOURCES: 19,
  BLE_NOT_ENABLED: 0x3001,
  INVALID_CONN_HANDLE: 0x3002,
  INVALID_ATTR_HANDLE: 0x3003,
  INVALID_ADV_HANDLE: 0x3004,
  SYS_ATTR_MISSING: 0x3401,
};

// ble.h, ble_gap.h, ble_gattc.h, ble_gatts.h
export const Event = {
  USER_MEM_REQUEST: 0x01,
  CONNECTED: 0x10,
  DISCONNECTED: 0x11,
  CONN_PARAM_UPDATE: 0x12,
  SEC_PARAMS_REQUEST: 0x13,
  SEC_INFO_REQUEST: 0x14,
  PHY_UPDATE_REQUEST: 0x21,
  DATA_LENGTH_UPDATE_REQUEST: 0x23,
  EXCHANGE_MTU_RESPONSE: 0x3a,
  CLIENT_TIMEOUT: 0x3b,
  WRITE: 0x50,
  AUTHORIZE_REQUEST: 0x51,
  SYS_ATTR_MISSING: 0x52,
  HVC: 0x53,
  EXCHANGE_MTU_REQUEST: 0x55,
  TIMEOUT: 0x56,
  HVN_TX_COMPLETE: 0x57,
};

/** Bluetooth Core, Vol 3, Part G, 3.3.1.1. */
export const Property = { WRITE_WITHOUT_RESPONSE: 0x04, WRITE: 0x08, NOTIFY: 0x10, INDICATE: 0x20 };
/** ble_gatts.h: BLE_GATTS_HVN_TX_QUEUE_SIZE_DEFAULT */
const NOTIFICATION_QUEUE = 1;

/** Moddable's build/devices/nrf52/config/sdk_config.h. */
export const MAX_MTU = 247;
const BLUETOOTH_BASE = Buffer.from("0000000000001000800000805f9b34fb", "hex").reverse();
const NO_ADVERTISER = 0xff;

/**
 * As softdevice.c unpacks it. `detail` is the role, the MTU, a count or the kind of write. In `handle`, an MTU's response
 * has its status, and a new connection its interval.
 */
export function packEvent({ id, connection, detail = 0, handle = 0, data = new Uint8Array() }) {
  return Buffer.concat([new Uint8Array(Uint16Array.of(id, connection, detail, handle, data.length).buffer), data]);
}

/** Advertising data by AD type, or undefined if it is malformed. */
function recordsIn(bytes) {
  const records = {};
  for (let at = 0; at < bytes.length; at += 1 + bytes[at]) {
    if (!bytes[at] || at + 1 + bytes[at] > bytes.length) return undefined;
    records[bytes[at + 1]] = Buffer.from(bytes.subarray(at + 2, at + 1 + bytes[at]));
  }
  return records;
}

export class SoftDevice {
  /** What sd_ble_evt_get would give. `onEvent` is the interrupt that says so. */
  events = [];
  onEvent = () => {};
  /** What becomes of an event on its way into `events`. */
  route = (event) => this.raise(event);
  /** "off", "on", or "ble" once its Bluetooth is enabled too. */
  state = "off";

  isEnabled = () => Number(this.state !== "off");

  enable() {
    if (this.state !== "off") return Status.INVALID_STATE;
    // ble_gap.h: BLE_GAP_DEVNAME_DEFAULT
    Object.assign(this, { state: "on", name: "nRF5x", bases: [], services: [], lastHandle: 9, tag: 0, uuidRoom: 10 });
    return 0;
  }

  /** nrf_sdm.h: it stops the radio at once, so a central learns of it only by a timeout. */
  disable() {
    if (this.state === "off") return Status.INVALID_STATE;
    this.link?.end("the device fell silent");
    Object.assign(this, { state: "off", advertiser: undefined, advertising: undefined, link: undefined, events: [] });
    return 0;
  }

  /** nrf_sdh_ble_default_cfg_set, in components/softdevice/common/nrf_sdh_ble.c. Moddable's sdk_config.h has room for no UUID. */
  configure(tag) {
    this.tag = tag;
    return this.setUuidRoom(0);
  }

  /** ble.h, sd_ble_cfg_set: only before sd_ble_enable. */
  setUuidRoom(count) {
    if (this.state !== "on") return Status.INVALID_STATE;
    this.uuidRoom = count;
    return 0;
  }

  enableBle() {
    if (this.state !== "on") return Status.INVALID_STATE;
    this.state = "ble";
    return 0;
  }

  /** The status of a call that needs the stack, if it cannot be made. */
  get #refusal() {
    return { off: Status.NOT_ENABLED, on: Status.BLE_NOT_ENABLED }[this.state];
  }

  /** ble.h, sd_ble_uuid_vs_add: bytes 12 and 13 are no part of a base, and one that is known keeps its place. */
  addBase(uuid) {
    if (this.#refusal) return this.#refusal;
    const base = Buffer.from(uuid).fill(0, 12, 14);
    let index = this.bases.findIndex((each) => each.equals(base));
    if (index < 0 && this.bases.length === this.uuidRoom) return Status.NO_MEM;
    if (index < 0) index = this.bases.push(base) - 1;
    return (2 + index) << 16;
  }

  /** ble_types.h: type 1 is Bluetooth's own base, and ours count from 2. */
  #uuid(type, alias) {
    const bytes = Buffer.from(type === 1 ? BLUETOOTH_BASE : this.bases[type - 2]);
    bytes.writeUInt16LE(alias, 12);
    return bytes
      .reverse()
      .toString("hex")
      .replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }

  addService(type, alias) {
    if (this.#refusal) return this.#refusal;
    this.services.push({ uuid: this.#uuid(type, alias), handle: ++this.lastHandle, characteristics: [] });
    return this.lastHandle << 16;
  }

  /** ble_gatts.h: only to the service added last. A declaration, the value and any CCCD take a handle each. */
  addCharacteristic(service, type, alias, properties, authorized, maxSize) {
    if (this.services.at(-1)?.handle !== service) return Status.INVALID_PARAM;
    const handle = (this.lastHandle += 2);
    const cccd = properties & (Property.NOTIFY | Property.INDICATE) ? ++this.lastHandle : undefined;
    const uuid = this.#uuid(type, alias);
    this.services.at(-1).characteristics.push({ uuid, handle, cccd, properties, authorized, maxSize });
    return handle << 16;
  }

  setName(name, writable) {
    if (this.#refusal) return this.#refusal;
    // ble_gap.h: BLE_GAP_DEVNAME_DEFAULT_LEN
    if (name.length > 31) return Status.DATA_SIZE;
    Object.assign(this, { name: Buffer.from(name).toString(), nameIsWritable: !!writable });
    return 0;
  }

  /** ble_gap.h, sd_ble_gap_adv_set_configure: one set, with no new parameters while it runs, and no flags in the response. */
  configureAdvertising(handle, dataBytes, responseBytes, type, interval) {
    if (this.#refusal) return this.#refusal;
    if (handle === NO_ADVERTISER && this.advertiser) return Status.NO_MEM;
    if (handle !== NO_ADVERTISER && (handle || !this.advertiser)) return Status.INVALID_ADV_HANDLE;
    if (this.advertising) return Status.INVALID_STATE;
    if (dataBytes.length > 31 || responseBytes.length > 31) return Status.INVALID_LENGTH;
    if (interval < 0x20 || interval > 0x4000) return Status.INVALID_PARAM;
    const [data, scanResponse] = [recordsIn(dataBytes), recordsIn(responseBytes)];
    if (!data || !scanResponse || scanResponse[1] || (data[9] && scanResponse[9])) return Status.INVALID_DATA;
    this.advertiser = { data, scanResponse, connectable: type === 1, milliseconds: interval * 0.625 };
    return 0;
  }

  /** ble_gap.h, sd_ble_gap_adv_start. sdk_config.h allows one connection as a peripheral. */
  startAdvertising(handle, tag) {
    if (this.#refusal) return this.#refusal;
    if (handle || !this.advertiser) return Status.INVALID_ADV_HANDLE;
    if (this.advertising) return Status.INVALID_STATE;
    if (tag !== this.tag) return Status.NOT_FOUND;
    if (this.link) return Status.CONN_COUNT;
    this.advertising = this.advertiser;
    return 0;
  }

  stopAdvertising(handle) {
    if (this.#refusal) return this.#refusal;
    if (handle || !this.advertiser) return Status.INVALID_ADV_HANDLE;
    if (!this.advertising) return Status.INVALID_STATE;
    this.advertising = undefined;
    return 0;
  }

  report(id, fields) {
    this.route({ id, connection: this.link?.handle, ...fields });
  }

  raise(event) {
    if (this.state !== "ble") return;
    this.events.push(event);
    this.onEvent();
  }

  /** ble_gap.h, sd_ble_gap_disconnect: it takes one of two reasons, and only starts the procedure. */
  disconnect(connection, reason) {
    if (this.client?.handle === connection) return this.client.lose();
    if (this.link?.handle !== connection) return Status.INVALID_CONN_HANDLE;
    if (reason !== 0x13 && reason !== 0x3b) return Status.INVALID_PARAM;
    return this.link.terminate() ? 0 : Status.INVALID_STATE;
  }

  /**
   * ble_gatts.h, sd_ble_gatts_hvx: only what the central has turned on, and nothing during an MTU exchange. One
   * indication at a time, and as many notifications as the queue holds.
   */
  hvx(connection, handle, type, value) {
    const { link } = this;
    if (link?.handle !== connection) return Status.INVALID_CONN_HANDLE;
    const characteristic = [link.c2, link.fast].find((each) => each?.handle === handle);
    if (!characteristic) return Status.INVALID_ATTR_HANDLE;
    if (!link.hasSystemAttributes) return Status.SYS_ATTR_MISSING;
    if (!((characteristic.properties >> 4) & link.configurations[handle] & type) || link.isExchangingMtu)
      return Status.INVALID_STATE;
    if (value.length > Math.min(link.mtu - 3, characteristic.maxSize)) return Status.DATA_SIZE;
    if (type === 2) return link.indicate(Uint8Array.from(value)) ? 0 : Status.BUSY;
    if (link.notifications.length === NOTIFICATION_QUEUE) return Status.RESOURCES;
    link.notify(Uint8Array.from(value));
    return 0;
  }

  /** ble_gap.h, sd_ble_gap_conn_param_update, BLE_GAP_CP_LIMITS and ble_gap_conn_params_t: one procedure at a time. */
  askInterval(connection, min, max, latency, timeout) {
    if (this.link?.handle !== connection) return Status.INVALID_CONN_HANDLE;
    if (this.link.terminating) return Status.INVALID_STATE;
    const fits = min >= 6 && min <= max && max <= 0xc80 && latency <= 0x1f3 && timeout >= 10 && timeout <= 0xc80;
    if (!fits || timeout * 4 <= (1 + latency) * max) return Status.INVALID_PARAM;
    return this.link.askedInterval({ min: min * 1.25, max: max * 1.25, latency, timeout: timeout * 10 })
      ? 0
      : Status.BUSY;
  }

  /** ble_gatts.h, sd_ble_gatts_rw_authorize_reply: the reply to a write always has `update` set. */
  authorize(connection, type, status, update) {
    if (type !== 2 || !update) return Status.INVALID_PARAM;
    return this.answer(connection, Event.AUTHORIZE_REQUEST, status);
  }

  /** ble_gattc.h, sd_ble_gattc_exchange_mtu_request: once on each connection. */
  askMtu(connection, mtu) {
    if (this.link?.handle !== connection) return Status.INVALID_CONN_HANDLE;
    if (mtu < 23 || mtu > MAX_MTU) return Status.INVALID_PARAM;
    return this.link.askedMtu(mtu) ? 0 : Status.INVALID_STATE;
  }

  /** ble_gap.h, sd_ble_gap_data_length_update: it replies to a request that waits, and else starts the procedure. */
  updateDataLength(connection) {
    if (this.link?.handle !== connection) return Status.INVALID_CONN_HANDLE;
    if (!this.link.answered(Event.DATA_LENGTH_UPDATE_REQUEST)) this.link.requests.push("data length");
    return 0;
  }

  /** Each call that replies to an event needs that request to be waiting. */
  answer(connection, event, value) {
    if (this.link?.handle !== connection) return Status.INVALID_CONN_HANDLE;
    if (event === Event.EXCHANGE_MTU_REQUEST && (value < 23 || value > MAX_MTU)) return Status.INVALID_PARAM;
    return this.link.answered(event, value) ? 0 : Status.INVALID_STATE;
  }
}
