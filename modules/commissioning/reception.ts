// The device's end of Matter's message layer: it takes each packet to a handshake or a session, or to the gate.
import { matterSuite } from "../suites/matter.js";
import { concat, EMPTY, encodeText } from "../support/bytes.js";
import { hasCode, PakeError } from "../support/error.js";
import { Channel, type Exchange, exchangeOf, type Wire } from "../wire/channel.js";
import { PlainFraming, type SecureFraming } from "../wire/framing.js";
import { Inbox } from "../wire/inbox.js";
import { type Link, WindowState } from "../wire/link.js";
import { decodeMessage, type NodeId, type Packet, sameNode } from "../wire/message.js";
import { decodeRequest, type ParameterRequest } from "../wire/pase.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL, type Status } from "../wire/status.js";
import { activeVerifier, isLocked, type Setup } from "./credential.js";
import { DeviceSession } from "./device-session.js";
import type { Gate } from "./gate.js";
import { Handshake, handshakeProtocol, type HandshakeOwner, VENDOR_HANDSHAKE, wrongCode } from "./handshake.js";
import { TEST_VENDOR } from "./host.js";
import { sessionChannel } from "./requests.js";
import { type Guest, Responder } from "./responder.js";
import type { Suite } from "./suite.js";

/** So many ended handshakes are remembered, lest a late copy of a request start one that nobody wants. */
const REMEMBERED = 4;

export class Reception {
  readonly wire: Wire;
  /** The open session, if it is of this protocol. */
  session: DeviceSession | undefined;
  readonly #suite: Suite;
  readonly #inbox: Inbox;
  readonly #recentNodes: NodeId[] = [];
  readonly #forCode: Responder;
  readonly #forOwner: Responder | undefined;
  readonly #currentSetup: () => Setup;
  /** The handshake's. It outlives the handshake, to repeat the last message if that is lost. */
  #channel: Channel | undefined;

  constructor(
    readonly gate: Gate,
    link: Link,
    suite: Suite,
    readonly vendorId: number,
    currentSetup: () => Setup,
  ) {
    this.wire = { link, clock: gate.clock, crypto: gate.keys.crypto };
    this.#suite = suite;
    this.#currentSetup = currentSetup;
    this.#forCode = new Responder(gate, suite);
    this.#forOwner = gate.owners && new Responder(gate, matterSuite);
    this.#inbox = new Inbox(gate.clock, (packet, peer) => {
      try {
        this.#receive(packet, peer);
      } catch (error) {
        gate.emit({ event: "error", error });
      }
    });
    gate.watch(() => this.#prepare());
    link.listen(
      (bytes, peer) => this.#inbox.add(bytes, peer),
      (peer) => this.#inbox.lose(peer),
    );
  }

  close(): void {
    this.#inbox.close();
    this.#channel?.close();
  }

  #prepare(): void {
    const { window, invitation, owners, keys, idle, closed } = this.gate;
    this.#forCode.review();
    this.#forOwner?.review();
    if (!window) this.#forCode.prepare();
    else if (idle && !isLocked(keys)) this.#forCode.prepare(invitation?.key ?? activeVerifier(keys));
    if (closed) this.#forOwner?.prepare();
    else if (idle) this.#forOwner?.prepare(owners?.keyOf(owners.likely));
  }

  #receive(packet: Packet | undefined, peer: string): void {
    if (!packet) {
      this.#channel?.lose(peer);
      this.session?.channel.lose(peer);
    } else if (packet.sessionId) this.session?.channel.receive(packet, peer);
    else if (packet.source && !this.#channel?.receive(packet, peer)) this.#greet(packet, packet.source, peer);
  }

  #greet(packet: Packet, node: NodeId, peer: string): void {
    const message = decodeMessage(packet.bytes.subarray(packet.headerSize));
    if (!message?.initiator || message.opcode !== Opcode.ParameterRequest) return;
    const { protocol } = message;
    if (protocol !== SECURE_CHANNEL && (protocol & 0xffff) !== VENDOR_HANDSHAKE) return;
    if (this.#recentNodes.some((recent) => sameNode(recent, node))) return;
    const { gate } = this;
    const exchange = exchangeOf(message);
    const channel = new Channel(this.wire, new PlainFraming(node, false), [peer]);
    const guest = new PaseVisit(this, channel, exchange, peer, requestIn(message.payload));
    const refusal = this.#speaks(protocol, guest)
      ? this.#admit(guest)
      : encodeStatus(General.Unsupported, Detail.InvalidParameter, encodeText(this.#suite.name));
    if (refusal) {
      // Nothing is kept. If the refusal is lost, the request comes again.
      channel.listener = { onMessage: () => guest.refuse(refusal), onFailure() {} };
      channel.receive(packet, peer);
      return channel.close();
    }

    // The app has heard of the handshake, and may have ended it.
    if (gate.handshake !== guest) return;
    this.#channel?.close();
    this.#channel = channel;
    if (this.#recentNodes.push(node) > REMEMBERED) this.#recentNodes.shift();
    const responder = guest.owner ? (this.#forOwner as Responder) : this.#forCode;
    guest.handshake = new Handshake(this.wire, channel, exchange, protocol, guest, (send) =>
      responder.respond(guest, send, guest.owner ? undefined : (gate.invitation ?? this.#currentSetup())),
    );
    guest.handshake.advance();
    this.#inbox.putBack(packet, peer);
  }

  /** An owner speaks Matter's PASE whatever the suite. A code without a vendor id comes under the test vendor's. */
  #speaks(protocol: number, { owner, request }: PaseVisit): boolean {
    if (owner) return protocol === SECURE_CHANNEL;
    const { name } = this.#suite;
    if (protocol !== handshakeProtocol(name, this.vendorId) && protocol !== handshakeProtocol(name, TEST_VENDOR))
      return false;
    return protocol === SECURE_CHANNEL || request?.suite === name;
  }

  /** Gives the status report that turns the guest away, if there is cause. */
  #admit(guest: PaseVisit): Uint8Array | undefined {
    const { gate } = this;
    const { owner, request } = guest;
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
  readonly owner: number | undefined;
  readonly invited: boolean;
  proven: boolean | undefined;
  cheap: boolean;
  handshake: Handshake | undefined;
  readonly #reception: Reception;
  readonly #exchange: Exchange;
  #session: DeviceSession | undefined;

  constructor(
    reception: Reception,
    readonly channel: Channel,
    exchange: Exchange,
    readonly peer: string,
    public request: ParameterRequest | undefined,
  ) {
    this.#reception = reception;
    this.#exchange = exchange;
    this.owner = request?.passcodeId || undefined;
    this.invited = !this.owner && reception.gate.window === WindowState.Invitation;
    // Naming an owner is enough to have the device prepare for that one.
    this.cheap = !this.owner;
  }

  get waitingSince(): number | undefined {
    return (this.#session ?? this.handshake)?.waitingSince;
  }

  refuse(status: Uint8Array): void {
    this.channel.send(this.#exchange, SECURE_CHANNEL, Opcode.StatusReport, status, false);
  }

  end(error: unknown): void {
    const reception = this.#reception;
    const session = this.#session;
    if (!session) {
      if (hasCode(error, "BUSY")) this.refuse(busy(1000));
      return this.handshake?.onFailure(error as PakeError);
    }
    session.close();
    if (reception.session === session) reception.session = undefined;
    reception.wire.link.hold?.(this.peer, false);
  }

  onEstablished(framing: SecureFraming): void {
    const reception = this.#reception;
    const { gate, wire } = reception;
    try {
      const channel = sessionChannel(wire, this.channel, framing);
      reception.session = this.#session = new DeviceSession(gate, this, wire, channel, reception.vendorId);
      this.handshake = undefined;
      gate.open(this);
      if (gate.session === this) wire.link.hold?.(this.peer, true);
    } catch (error) {
      if (!this.#session) framing.close();
      gate.leave(this, error);
    }
  }

  onFailed(error: unknown): void {
    this.#reception.gate.leave(this, error);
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
  return encodeStatus(General.Busy, Detail.Busy, concat(Uint8Array.of(wait, wait >> 8), challenge));
}
