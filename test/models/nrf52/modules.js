// The Moddable SDK's `flash` and `bleserver` on the nRF52840, with the faults for which our adapters go around them.
import { timeModules } from "../moddable.js";
import { PROGRAM_START } from "./chip.js";
import { Event, MAX_MTU, Property, Status } from "./softdevice.js";

const PAGE = 4096;
const NO_CONNECTION = 0xffff;
/** BLE_GATTC_EVT_HVX, in ble_gattc.h */
export const NOTIFICATION = 0x39;

/** modules/files/flash/nrf52/flash.c */
function flashClass(chip) {
  function partition(name) {
    // It takes the word at _MODDABLE_start for that symbol's address.
    const firstWord = new DataView(chip.flash.buffer).getUint32(PROGRAM_START, true);
    if (name === "running") return [firstWord, (chip.modulesStart() - firstWord) | 0];
    const which = { xs: 1, storage: 2 }[name];
    if (!which || !chip.partitionStart(which)) throw new Error("unknown partition");
    return [chip.partitionStart(which), chip.partitionSize(which)];
  }
  return class {
    constructor(where, size) {
      [this.start, this.byteLength] = typeof where === "string" ? partition(where) : [where, size];
    }
    // xs_flash_map gives the flash itself. JavaScript can make only a copy, so this one is kept up to date.
    map = () => (this.mapped = chip.flash.slice(this.start, this.start + this.byteLength)).buffer;
    #refresh = () => this.mapped?.set(chip.flash.subarray(this.start, this.start + this.byteLength));
    write(offset, size, bytes) {
      chip.program(this.start + offset, bytes.subarray(0, size));
      this.#refresh();
    }
    erase(page) {
      chip.erase(this.start + page * PAGE, PAGE);
      this.#refresh();
    }
  };
}

/** Advertisement.serialize, in modules/network/ble/btutils.js. */
function serialize({ flags, completeName, completeUUID16List, completeUUID128List, ...rest } = {}) {
  const withData = (record) => record && [...new Uint8Array(record.uuid), ...record.data];
  const records = [
    [0x01, flags && [flags]],
    [0x03, completeUUID16List?.[0]],
    [0x07, completeUUID128List?.[0]],
    [0x09, completeName && Buffer.from(completeName)],
    [0x16, withData(rest.serviceDataUUID16)],
    [0x21, withData(rest.serviceDataUUID128)],
  ];
  return Buffer.from(records.flatMap(([type, bytes]) => (bytes ? [bytes.length + 1, type, ...bytes] : [])));
}

/** modules/network/ble/bleserver.js, and nrf52/modBLEServer.c and modBLECommon.c beside it. `service` is the manifest's JSON. */
function serverClass(chip, service) {
  const { softDevice } = chip;
  const bytesOf = (uuid) => Buffer.from(uuid.replaceAll("-", ""), "hex").reverse();
  const aliasOf = (bytes) => bytes.readUInt16LE(bytes.length === 2 ? 0 : 12);
  return class {
    #connection = NO_CONNECTION;
    #advertiser = 0xff;
    #characteristics = [];

    // modBLEPlatformInitialize, then bleServerReadyEvent.
    constructor() {
      softDevice.enable();
      softDevice.configure(1);
      softDevice.setUuidRoom(3);
      softDevice.enableBle();
      chip.startTask();
      chip.observers.push((event) => this.#observe(event));
      chip.post(() => {
        this.onReady();
        this.#deploy();
        softDevice.setName(Buffer.from(this.deviceName ?? "Moddable"), true);
      });
    }

    // xs_ble_server_deploy: a characteristic gets the service's base, and only bytes 12 and 13 of its own UUID.
    #deploy() {
      const uuid = bytesOf(service.uuid);
      const type = uuid.length === 2 ? 1 : softDevice.addBase(uuid) >> 16;
      const parent = softDevice.addService(type, aliasOf(uuid)) >> 16;
      for (const [name, { uuid, properties, maxBytes }] of Object.entries(service.characteristics)) {
        const can = Property[properties.toUpperCase()];
        const handle = softDevice.addCharacteristic(parent, type, aliasOf(bytesOf(uuid)), can, true, maxBytes) >> 16;
        this.#characteristics.push({ name, handle });
      }
    }

    // ble_evt_handler: a message for each event. It replies with the connection that JavaScript has heard of.
    #observe({ id, connection, detail, handle, data }) {
      const named = (value) => this.#characteristics.find((each) => each.handle === value);
      const mtu = Math.min(detail, MAX_MTU);
      if (id === Event.PHY_UPDATE_REQUEST || id === Event.DATA_LENGTH_UPDATE_REQUEST) softDevice.answer(connection, id);
      if (id === Event.SYS_ATTR_MISSING || id === Event.EXCHANGE_MTU_REQUEST)
        softDevice.answer(this.#connection, id, mtu);
      const messages = {
        [Event.CONNECTED]: () => this.onConnected({ connection: (this.#connection = connection) }),
        [Event.DISCONNECTED]: () => {
          this.#connection = NO_CONNECTION;
          this.onDisconnected({ connection });
        },
        [Event.EXCHANGE_MTU_REQUEST]: () => this.onMTUExchanged(mtu),
        // gattsWriteEvent looks at the CCCD's bit for notifications alone.
        [Event.WRITE]: () => this[`onCharacteristicNotify${data[0] & 1 ? "En" : "Dis"}abled`]?.(named(handle - 1)),
        [Event.AUTHORIZE_REQUEST]: () => {
          this.onCharacteristicWritten(named(handle), data.buffer);
          softDevice.authorize(this.#connection, 2, 0, 1);
        },
      };
      if (messages[id]) chip.post(messages[id]);
    }

    startAdvertising({ advertisingData, scanResponseData }) {
      const records = [serialize(advertisingData), serialize(scanResponseData)];
      const status = softDevice.configureAdvertising(this.#advertiser, ...records, 1, 48);
      this.#advertiser = 0;
      if (status || softDevice.startAdvertising(0, 1)) throw new Error("ble start advertising failed");
    }

    stopAdvertising() {
      if (![0, Status.INVALID_STATE].includes(softDevice.stopAdvertising(this.#advertiser)))
        throw new Error("ble stop advertising failed");
    }

    disconnect = () => softDevice.disconnect(this.#connection, 0x13);
    close = () => softDevice.disable();
  };
}

/** Moddable's Bluetooth client, modules/network/ble/nrf52/modBLEClient.c, which starts the SoftDevice for itself. */
export class Client {
  /** Of its own connection. */
  handle;
  /** How many of its connections our C has ended. */
  losses = 0;

  constructor(chip, uuidRoom = 3) {
    const { softDevice } = chip;
    this.softDevice = softDevice;
    softDevice.client = this;
    softDevice.enable();
    softDevice.configure(1);
    softDevice.setUuidRoom(uuidRoom);
    softDevice.enableBle();
    chip.startTask();
    // ble_evt_handler passes on a connection in either role, and gapConnectedEvent throws if it did not ask for it.
    // gattcCharacteristicNotificationEvent throws too, for a connection that is not among its own.
    const own = new Set();
    chip.observers.push(({ id, connection, detail }) => {
      if (id === Event.CONNECTED && detail !== 1) own.add(connection);
      if (id === Event.DISCONNECTED) own.delete(connection);
      if (!(id === Event.CONNECTED && detail === 1) && !(id === NOTIFICATION && !own.has(connection))) return;
      chip.post(() => {
        throw new Error("connection not found");
      });
    });
  }

  connect() {
    this.handle = this.softDevice.link?.handle === 0 ? 1 : 0;
    this.softDevice.report(Event.CONNECTED, { connection: this.handle, detail: 2 });
  }

  disconnect() {
    this.softDevice.report(Event.DISCONNECTED, { connection: this.handle });
    this.handle = undefined;
  }

  lose() {
    this.losses++;
    this.disconnect();
    return 0;
  }
}

/** For `importOn`. */
export function modulesOn(chip, service) {
  return {
    ...timeModules(chip.clock, "nrf52", 0),
    flash: { default: flashClass(chip) },
    bleserver: { default: serverClass(chip, service) },
    native: (name) => chip.addon[name],
  };
}
