// The device's end of Matter's message layer: it takes each packet to a handshake or a session, or to the gate.
import { matterSuite } from "../suites/matter.js";
import { EMPTY, encodeText, pack, readInt32 } from "../support/bytes.js";
import { hasCode, PakeError } from "../support/error.js";
import { Channel, type Wire } from "../wire/channel.js";
import { PlainFraming, type SecureFraming } from "../wire/framing.js";
import { type Arrival, Inbox } from "../wire/inbox.js";
import { type Link, WindowState } from "../wire/link.js";
import {
  decodeMessage,
  Exchange,
  type Message,
  MessageFlag,
  nodeAt,
  type Packet,
  type SealedPacket,
} from "../wire/message.js";
import { decodeRequest, type ParameterRequest } from "../wire/pase.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL, type Status } from "../wire/status.js";
import { activeVerifier, isLocked, type Setup } from "./credential.js";
import { DeviceSession, LONG_MESSAGE } from "./device-session.js";
import type { Gate } from "./gate.js";
import { Handshake, handshakeProtocol, type HandshakeOwner, VENDOR_HANDSHAKE, wrongCode } from "./handshake.js";
import { TEST_VENDOR } from "./host.js";
import { requestProtocol, sessionChannel } from "./requests.js";
import { type Guest, Responder } from "./responder.js";
import type { Suite } from "./suite.js";

/** So many ended handshakes are remembered, lest a late copy of a request start one that nobody wants. */
const REMEMBERED = 4;

export class Reception {
  readonly wire: Wire;
  readonly requestProtocol: number;
  private readonly vendorId: number;
  /** The open session, if it is of this protocol. */
  session: DeviceSession | undefined;
  private readonly suite: Suite;
  private readonly inbox: Inbox;
  /** Half of each id is enough to know it again. */
  private readonly recentNodes: number[] = [];
  private readonly forCode: Responder;
  private readonly forOwner: Responder | undefined;
  /** The handshake's. It outlives the handshake, to repeat the last message if that is lost. */
  private channel: Channel | undefined;

  constructor(
    readonly gate: Gate,
    link: Link,
    suite: Suite,
    vendorId: number,
    currentSetup: () => Setup,
  ) {
    this.wire = { link, clock: gate.clock, crypto: gate.keys.crypto };
    this.requestProtocol = requestProtocol(vendorId);
    this.vendorId = vendorId;
    this.suite = suite;
    this.forCode = new Responder(gate, suite, currentSetup);
    this.forOwner = gate.owners && new Responder(gate, matterSuite);
    const deliver = (arrival: Arrival): Arrival | void => {
      try {
        return this.take(arrival);
      } catch (error) {
        return gate.emit({ event: "error", error });
      }
    };
    this.inbox = new Inbox(gate.clock, deliver, link);
    gate.watch(() => this.prepare());
    link.listen(
      (bytes, peer) => this.inbox.add(bytes, peer),
      (peer) => this.inbox.lose(peer),
    );
  }

  close(): void {
    this.inbox.close();
    this.channel?.close();
  }

  private prepare(): void {
    const { window, invitation, owners, keys, idle, closed } = this.gate;
    this.forCode.review();
    this.forOwner?.review();
    if (!window) this.forCode.prepare();
    else if (idle && !isLocked(keys)) this.forCode.prepare(invitation?.key ?? activeVerifier(keys));
    if (closed) this.forOwner?.prepare();
    else if (idle) this.forOwner?.prepare(owners?.keyOf(owners.likely));
  }

  /** Returns what is left for the next turn. */
  private take(arrival: Arrival): Arrival | void {
    const { session } = this;
    if (typeof arrival === "function") return arrival();
    if (typeof arrival === "string") {
      this.channel?.lose(arrival);
      return session?.channel.lose(arrival);
    }
    if (!arrival.sessionId) return this.channel?.receive(arrival) ? undefined : this.greet(arrival);
    const packet = arrival as SealedPacket;
    if (packet.size < LONG_MESSAGE || packet.openedBy) session?.channel.receive(packet);
    else if (session?.framing.claims(packet) && session.framing.decrypt(packet)) return packet;
  }

  /** Reads a packet that may be a handshake's first. */
  private greet(packet: Packet): Arrival | undefined {
    const { bytes, peer } = packet;
    const at = nodeAt(packet, MessageFlag.Source);
    const message = at ? decodeMessage(bytes, packet.headerSize, packet.size) : undefined;
    if (message?.opcode !== Opcode.ParameterRequest) return undefined;
    const { protocol, exchange } = message;
    const node = readInt32(bytes, at);
    if (exchange & Exchange.Ours || this.recentNodes.includes(node)) return undefined;
    if (protocol !== SECURE_CHANNEL && (protocol & 0xffff) !== VENDOR_HANDSHAKE) return undefined;
    const request = requestIn(message.payload);
    const channel = new Channel(this.wire, new PlainFraming(node, readInt32(bytes, at + 4), false), [peer]);
    const guest = new PaseVisit(this, channel, exchange, peer, request?.passcodeId || undefined);
    return () => {
      channel.accept(packet, message);
      const refusal = this.admit(guest, protocol, request);
      if (refusal) guest.refuse(refusal);
      // Of a refusal nothing is kept: if it is lost, the request comes again. The app may also have ended the handshake.
      if (this.gate.handshake !== guest) return channel.close();
      if (this.recentNodes.push(node) > REMEMBERED) this.recentNodes.shift();
      this.begin(guest, message, request);
    };
  }

  private begin(
    guest: PaseVisit,
    { exchange, protocol, payload }: Message,
    request: ParameterRequest | undefined,
  ): void {
    const { channel, owner } = guest;
    this.channel?.close();
    this.channel = channel;
    const responder = owner ? (this.forOwner as Responder) : this.forCode;
    guest.handshake = new Handshake(this.wire, channel, exchange, protocol, guest, (send) =>
      responder.respond(guest, payload, request, send),
    );
    guest.handshake.start();
  }

  /** An owner speaks Matter's PASE whatever the suite. A code without a vendor id comes under the test vendor's. */
  private speaks(protocol: number, request: ParameterRequest | undefined): boolean {
    if (request?.passcodeId) return protocol === SECURE_CHANNEL;
    const { name } = this.suite;
    if (protocol !== handshakeProtocol(name, this.vendorId) && protocol !== handshakeProtocol(name, TEST_VENDOR))
      return false;
    return protocol === SECURE_CHANNEL || request?.suite === name;
  }

  /** Gives the status report that turns the guest away, if there is cause. */
  private admit(guest: PaseVisit, protocol: number, request: ParameterRequest | undefined): Uint8Array | undefined {
    if (!this.speaks(protocol, request))
      return encodeStatus(General.Unsupported, Detail.InvalidParameter, encodeText(this.suite.name));
    const { gate } = this;
    const { owner } = guest;
    try {
      if (owner && request?.answer) guest.proven = gate.owners?.accepts(owner, request.initiatorRandom, request.answer);
      gate.admit(guest);
      return undefined;
    } catch (error) {
      if (hasCode(error, "BUSY")) return busy(gate.waitFor(guest), owner ? gate.owners?.challenge() : undefined);
      if (hasCode(error, "LOCKED")) return encodeStatus(General.PermissionDenied, Detail.Busy);
      if (hasCode(error, "WINDOW_CLOSED")) return encodeStatus(General.BadPrecondition, Detail.Busy);
      if (hasCode(error, "UNKNOWN_OWNER")) return encodeStatus(General.NotFound, Detail.InvalidParameter);
      gate.emit({ event: "error", error });
      return encodeStatus(General.Failure, Detail.InvalidParameter);
    }
  }
}

/** A handshake on Matter's message layer, and the session that it leads to. */
class PaseVisit implements Guest, HandshakeOwner {
  readonly invited: boolean;
  proven: boolean | undefined;
  cheap: boolean;
  handshake: Handshake | undefined;
  private readonly reception: Reception;
  private readonly exchange: number;
  private session: DeviceSession | undefined;

  constructor(
    reception: Reception,
    readonly channel: Channel,
    exchange: number,
    readonly peer: string,
    readonly owner: number | undefined,
  ) {
    this.reception = reception;
    this.exchange = exchange;
    this.invited = !this.owner && reception.gate.window === WindowState.Invitation;
    // Naming an owner is enough to have the device prepare for that one.
    this.cheap = !this.owner;
  }

  get waitingSince(): number | undefined {
    return (this.session ?? this.handshake)?.waitingSince;
  }

  refuse(status: Uint8Array): void {
    this.channel.send(this.exchange, SECURE_CHANNEL, Opcode.StatusReport, status, false);
  }

  end(error: unknown): void {
    const reception = this.reception;
    const session = this.session;
    if (!session) {
      if (hasCode(error, "BUSY")) this.refuse(busy(1000));
      return this.handshake?.onFailure(error as PakeError);
    }
    session.close();
    if (reception.session === session) reception.session = undefined;
    reception.wire.link.hold?.(this.peer, false);
  }

  onEstablished(framing: SecureFraming): void {
    const reception = this.reception;
    const { gate, wire } = reception;
    try {
      const channel = sessionChannel(wire, this.channel, framing);
      reception.session = this.session = new DeviceSession(reception, this, channel, framing);
      this.handshake = undefined;
      gate.open(this, true);
      if (gate.session === this) wire.link.hold?.(this.peer, true);
    } catch (error) {
      if (!this.session) framing.close();
      gate.leave(this, error);
    }
  }

  onFailed(error: unknown): void {
    this.reception.gate.leave(this, error);
  }

  explain(_: Status, awaited: number | undefined): PakeError {
    return awaited === Opcode.Pake3 || awaited === Opcode.Pake5
      ? wrongCode()
      : new PakeError("REFUSED", "the commissioner gave up the handshake");
  }
}

function requestIn(payload: Uint8Array): ParameterRequest | undefined {
  try {
    return decodeRequest(payload);
  } catch {
    return undefined;
  }
}

function busy(wait: number, challenge = EMPTY): Uint8Array {
  return encodeStatus(General.Busy, Detail.Busy, pack(2, wait, challenge));
}
