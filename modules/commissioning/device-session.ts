// The device's side of an open session: it hands each request to its endpoint.
import type { KeyStore } from "../keys/store.js";
import { decodeText, EMPTY } from "../support/bytes.js";
import { checkBytes, PakeError } from "../support/error.js";
import { Timer } from "../support/timer.js";
import { type Channel, type ChannelListener, type Exchange, exchangeOf, type Wire } from "../wire/channel.js";
import type { Message } from "../wire/message.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../wire/status.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import {
  isClose,
  isStatusReport,
  MAX_DATA_SIZE,
  MAX_NAME_SIZE,
  newExchange,
  RequestOpcode,
  sendClose,
} from "./requests.js";

const IDLE_LIMIT = 300_000;
const MAX_REASON_LENGTH = 256;

type Reply = Uint8Array | void;
/** Takes and returns at most 1,024 bytes. To refuse with a reason that the commissioner sees, throw a PakeError. */
export type Endpoint = (request: Uint8Array) => Reply | Promise<Reply>;
export type Endpoints = Readonly<Record<string, Endpoint>>;

/** Endpoints that share state. A service is started for each session, and closed with it. */
export type Service = (keys: KeyStore) => { endpoints: Endpoints; close?(): void };

export interface SessionOwner {
  onClosed(reason: string): void;
  onError(error: unknown): void;
}

export class DeviceSession implements ChannelListener {
  readonly channel: Channel;
  readonly #wire: Wire;
  readonly #protocol: number;
  readonly #services: ReturnType<Service>[];
  readonly #idleTimer: Timer;
  readonly #serveTimer: Timer;
  #owner: SessionOwner | undefined;
  #request: Message | undefined;

  constructor(wire: Wire, channel: Channel, protocol: number, services: ReturnType<Service>[], owner: SessionOwner) {
    this.channel = channel;
    this.#wire = wire;
    this.#protocol = protocol;
    this.#services = services;
    this.#owner = owner;
    this.#idleTimer = new Timer(wire.clock, () => {
      const left = channel.heardAt + IDLE_LIMIT - wire.clock.now();
      if (left > 0) this.#idleTimer.start(left);
      else this.close(`it was idle for ${IDLE_LIMIT / 1000} seconds`);
    });
    this.#serveTimer = new Timer(wire.clock, () => this.#serve(this.#request as Message));
    this.#idleTimer.start(IDLE_LIMIT);
    channel.listener = this;
  }

  /** Whether an endpoint is still working on a request. */
  get pending(): boolean {
    return this.#request !== undefined;
  }

  onMessage(message: Message): void {
    if (isClose(message)) return this.#end("the commissioner closed it");
    if (isStatusReport(message)) return;
    const exchange = exchangeOf(message);
    if (message.protocol !== this.#protocol || message.opcode !== RequestOpcode.Request) {
      const status = encodeStatus(General.Unsupported, Detail.InvalidParameter);
      return this.channel.send(exchange, SECURE_CHANNEL, Opcode.StatusReport, status, false);
    }
    if (this.pending)
      return this.#refuse(exchange, new PakeError("BUSY", "the device is still working on the request before"));
    // Decrypting has used up this slice.
    this.#request = message;
    this.#serveTimer.start(0);
  }

  #serve(request: Message): void {
    const exchange = exchangeOf(request);
    this.#request = undefined;
    try {
      const fields = decodeTlv(request.payload);
      const reply = this.#find(decodeText(fields.bytes(1, 1, MAX_NAME_SIZE)))(fields.bytes(2, 0, MAX_DATA_SIZE));
      if (!(reply instanceof Promise)) return this.#respond(exchange, reply);
      this.#request = request;
      reply
        .finally(() => (this.#request = undefined))
        .then((data) => this.#respond(exchange, data))
        .catch((error) => this.#refuse(exchange, error));
    } catch (error) {
      this.#refuse(exchange, error);
    }
  }

  onFailure(error: PakeError): void {
    this.#end(error.message);
  }

  close(reason: string): void {
    sendClose(this.channel, newExchange(this.#wire).id);
    this.#end(reason);
  }

  #find(name: string): Endpoint {
    for (let i = 0; i < this.#services.length; i++) {
      const { endpoints } = this.#services[i];
      if (Object.prototype.hasOwnProperty.call(endpoints, name)) return endpoints[name];
    }
    throw new PakeError("DOES_NOT_EXIST", `the device has no endpoint "${name}"`);
  }

  #respond(exchange: Exchange, reply: Reply): void {
    const data = reply instanceof Uint8Array ? reply : EMPTY;
    if (data.length > MAX_DATA_SIZE) checkBytes("an endpoint's response", data, 0, MAX_DATA_SIZE);
    this.channel.send(exchange, this.#protocol, RequestOpcode.Response, encodeTlv([data]));
  }

  #refuse(exchange: Exchange, error: unknown): void {
    // Other errors were not written for the peer's eyes.
    const worded = error instanceof PakeError;
    const reason = worded ? Array.from(error.message).slice(0, MAX_REASON_LENGTH).join("") : "the endpoint failed";
    this.channel.send(
      exchange,
      this.#protocol,
      RequestOpcode.Refusal,
      encodeTlv([worded ? error.code : "REFUSED", reason]),
    );
    if (!worded) this.#owner?.onError(error);
  }

  #end(reason: string): void {
    const owner = this.#owner;
    if (!owner) return;
    this.#owner = undefined;
    this.#idleTimer.stop();
    this.#serveTimer.stop();
    this.channel.close();
    for (const service of this.#services) {
      try {
        service.close?.();
      } catch (error) {
        owner.onError(error);
      }
    }
    owner.onClosed(reason);
  }
}
