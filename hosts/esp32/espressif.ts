// Espressif's provisioning service, beside ours on the one GATT server. A call is a write, and then a read.
import type { Advertisement } from "xs-pake/ble";
import { type Clock, type Link, PakeError, type Service } from "xs-pake/device";
import { BleHold, type EspressifServer, type EspressifTransport, serveEspressif } from "xs-pake/espressif";
import type { WifiRadio } from "xs-pake/wifi";
import { Gatt, type SecondService } from "./gatt.js";
import { asciiOf, type Attribute, AttStatus, MAX_NAME_SIZE, Property, uuidBytes } from "./nimble.js";

/** Espressif's default. An endpoint's UUID is this one with its number as the fifth to eighth digits. */
const SERVICE = "1775244d-6b43-439b-877c-060f2d9bed07";
const FIRST_NUMBER = 0xff4f;
/** In the order of their numbers. The app's own follow. */
const ENDPOINTS = Object.freeze(["prov-ctrl", "prov-scan", "prov-session", "prov-config", "proto-ver"]);
/** After these refusals an app can start a new handshake on the same connection, in the time that it has left. */
const MAY_TRY_AGAIN = Object.freeze(["WRONG_CODE", "BUSY"]);
/** ATT's limit. */
const MAX_VALUE_SIZE = 512;
const PEER = "espressif-ble";

const enum Record {
  Services128 = 0x07,
  Name = 0x09,
}

class GattTransport implements EspressifTransport, SecondService {
  readonly attributes: readonly Attribute[];
  readonly #gatt: Gatt;
  readonly #hold: BleHold;
  #server: EspressifServer | undefined;
  #name: string | undefined;
  /** A long read asks for the answer once for each part, so it stays until the next call. */
  #call: { endpoint: string; answer?: Uint8Array } | undefined;
  #hasFailed = false;

  constructor(gatt: Gatt, endpoints: readonly string[]) {
    this.#gatt = gatt;
    this.#hold = new BleHold(gatt.peripheral);
    const characteristics = endpoints.map((name, i) => ({
      uuid: SERVICE.slice(0, 4) + (FIRST_NUMBER + i).toString(16) + SERVICE.slice(8),
      properties: Property.Read | Property.Write,
      name,
      onRead: () => this.#onRead(name),
      onWrite: (request: Uint8Array) => this.#onWrite(name, request),
    }));
    this.attributes = [{ uuid: SERVICE }, ...characteristics];
  }

  listen(server: EspressifServer): void {
    this.#server = server;
  }

  advertise(name?: string): void {
    this.#name = name;
    this.#hold.advertise(name);
    this.#gatt.refresh();
  }

  hold(_peer: string, held: boolean): void {
    this.#hold.hold(held);
  }

  drop(): void {
    this.#fail();
  }

  /** The apps open the first service that is advertised. Our identity stays in the scan response. */
  advertisementFor(ours: Advertisement): Advertisement {
    if (!this.#name) return ours;
    const uuid = uuidBytes(SERVICE);
    return { ...ours, data: { ...ours.data, [Record.Services128]: uuid, [Record.Name]: asciiOf(this.#name) } };
  }

  onDisconnect(): void {
    this.#server?.disconnect(PEER);
    this.#hold.onDisconnect();
    this.#call = undefined;
    this.#hasFailed = false;
  }

  #onRead(endpoint: string): Uint8Array | undefined {
    if (this.#call?.endpoint !== endpoint) return new Uint8Array(0);
    // The app has now missed an answer that is still to come, and its nonce is out of step.
    if (!this.#call.answer) this.#fail();
    return this.#call.answer;
  }

  /** A call that fails gets the status that ESP-IDF's protocomm_nimble.c gives it. */
  #onWrite(endpoint: string, request: Uint8Array): AttStatus {
    this.#call = undefined;
    if (this.#hasFailed) return AttStatus.InvalidPdu;
    const call: { endpoint: string; answer?: Uint8Array } = (this.#call = { endpoint });
    const settle = (answer?: Uint8Array): void => {
      if (this.#call !== call) return;
      if (answer && answer.length <= MAX_VALUE_SIZE) call.answer = answer;
      else this.#fail();
    };
    this.#hold.onCall();
    try {
      const answer = this.#server?.call(PEER, endpoint, request);
      if (answer instanceof Promise) answer.then(settle, () => settle());
      else settle(answer);
    } catch (error) {
      this.#call = undefined;
      const isRefusal = endpoint === "prov-session" && error instanceof PakeError && MAY_TRY_AGAIN.includes(error.code);
      if (!isRefusal) this.#fail();
    }
    return this.#call && !this.#hasFailed ? AttStatus.Success : AttStatus.InvalidPdu;
  }

  /** The connection takes no more calls, and is dropped once the app has had time to hear that. */
  #fail(): void {
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    this.#server?.disconnect(PEER);
    this.#hold.hold(false);
  }
}

/**
 * In place of `openBle`: the same link, and a service for the `Device` that lets Espressif's apps in. `endpoints` names
 * those of the app's own that they can call. A promise from one of these must settle before the phone reads.
 */
export function openEspressifBle(
  clock: Clock,
  radio: WifiRadio,
  endpoints: readonly string[] = [],
): { link: Link; service: Service } {
  for (const name of endpoints) {
    const isPrintable = name.split("").every((each) => each > " " && each <= "~");
    if (!name || name.length > MAX_NAME_SIZE || !isPrintable || ENDPOINTS.includes(name))
      throw new PakeError(
        "INVALID_ARGUMENT",
        `"${name}" must be 1 to ${MAX_NAME_SIZE} ASCII characters, and no name of Espressif's`,
      );
  }
  const gatt = new Gatt(clock, false);
  const transport = new GattTransport(gatt, [...ENDPOINTS, ...endpoints]);
  gatt.start(transport);
  return { link: gatt.peripheral, service: serveEspressif(radio, transport) };
}
