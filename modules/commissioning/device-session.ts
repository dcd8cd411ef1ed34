// The device's side of an open session: it takes each request to the gate's endpoints, and sends the answer.
import { decodeText, EMPTY } from "../support/bytes.js";
import { checkBytes, PakeError } from "../support/error.js";
import { Timer } from "../support/timer.js";
import { type Channel, type ChannelListener, exchangeOf, type Wire } from "../wire/channel.js";
import type { Message } from "../wire/message.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../wire/status.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import type { Gate, Visit } from "./gate.js";
import { TEST_VENDOR } from "./host.js";
import {
  isClose,
  isStatusReport,
  MAX_DATA_SIZE,
  MAX_NAME_SIZE,
  newExchange,
  RequestOpcode,
  requestProtocol,
  RESPONSE_LIMIT,
  sendClose,
} from "./requests.js";
import type { Reply } from "./service.js";

const MAX_REASON_LENGTH = 256;
/** A commissioner whose code has no vendor id speaks this. */
const DEFAULT_PROTOCOL = requestProtocol(TEST_VENDOR);

export class DeviceSession implements ChannelListener {
  readonly channel: Channel;
  readonly #gate: Gate;
  readonly #visit: Visit;
  readonly #wire: Wire;
  readonly #protocol: number;
  readonly #serveTimer: Timer;
  /** While an endpoint works on it. */
  #request: Message | undefined;
  #serving = false;
  #closed = false;
  /** Whether the commissioner knows that the session is over, or cannot be told. */
  #gone = false;

  constructor(gate: Gate, visit: Visit, wire: Wire, channel: Channel, vendorId: number) {
    this.channel = channel;
    this.#gate = gate;
    this.#visit = visit;
    this.#wire = wire;
    this.#protocol = requestProtocol(vendorId);
    this.#serveTimer = new Timer(wire.clock, () => this.#serve(this.#request as Message));
    channel.listener = this;
  }

  /** An endpoint that outlasts the commissioner's patience keeps nobody out. */
  get waitingSince(): number | undefined {
    const { heardAt } = this.channel;
    return this.#request && this.#wire.clock.now() - heardAt < RESPONSE_LIMIT ? undefined : heardAt;
  }

  onMessage(message: Message): void {
    if (isClose(message)) return this.onFailure(new PakeError("CLOSED", "the commissioner closed it"));
    if (isStatusReport(message)) return;
    const { protocol, opcode } = message;
    if ((protocol !== this.#protocol && protocol !== DEFAULT_PROTOCOL) || opcode !== RequestOpcode.Request) {
      const status = encodeStatus(General.Unsupported, Detail.InvalidParameter);
      return this.channel.send(exchangeOf(message), SECURE_CHANNEL, Opcode.StatusReport, status, false);
    }
    if (this.#request)
      return this.#refuse(message, new PakeError("BUSY", "the device is still working on the request before"));
    // Decrypting has used up this slice.
    this.#request = message;
    this.#serveTimer.start(0);
  }

  onFailure(error: PakeError): void {
    this.#gone = true;
    this.#gate.leave(this.#visit, error);
  }

  /** For the gate. An endpoint that ends its own session still has its answer sent. */
  close(): void {
    this.#closed = true;
    if (this.#serving) return;
    this.#serveTimer.stop();
    try {
      if (!this.#gone) sendClose(this.channel, newExchange(this.#wire).id);
    } finally {
      this.channel.close();
    }
  }

  #serve(request: Message): void {
    this.#request = undefined;
    this.#serving = true;
    try {
      const fields = decodeTlv(request.payload);
      const name = decodeText(fields.bytes(1, 1, MAX_NAME_SIZE));
      const reply = this.#gate.call(this.#visit, name, fields.bytes(2, 0, MAX_DATA_SIZE));
      if (!(reply instanceof Promise)) return this.#respond(request, reply);
      this.#request = request;
      reply
        .finally(() => (this.#request = undefined))
        .then((data) => this.#respond(request, data))
        .catch((error) => this.#refuse(request, error));
    } catch (error) {
      this.#refuse(request, error);
    } finally {
      this.#serving = false;
      if (this.#closed) this.#gate.guard(() => this.close());
    }
  }

  #respond(request: Message, reply: Reply): void {
    const data = reply instanceof Uint8Array ? reply : EMPTY;
    if (data.length > MAX_DATA_SIZE) checkBytes("an endpoint's response", data, 0, MAX_DATA_SIZE);
    this.channel.send(exchangeOf(request), request.protocol, RequestOpcode.Response, encodeTlv([data]));
  }

  #refuse(request: Message, error: unknown): void {
    // Other errors were not written for the peer's eyes.
    const worded = error instanceof PakeError;
    const reason = worded ? Array.from(error.message).slice(0, MAX_REASON_LENGTH).join("") : "the endpoint failed";
    this.#gate.guard(() => {
      const refusal = encodeTlv([worded ? error.code : "REFUSED", reason]);
      this.channel.send(exchangeOf(request), request.protocol, RequestOpcode.Refusal, refusal);
    });
    if (!worded && !this.#closed) this.#gate.emit({ event: "error", error });
  }
}

export type { Service } from "./service.js";
