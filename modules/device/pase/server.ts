// The device's end of Matter's message layer: it takes each packet to the handshake or the session, or to the gate.
import { handshakeProtocol, VENDOR_HANDSHAKE } from "../../session/handshake.js";
import { TEST_VENDOR } from "../../session/host.js";
import type { Suite } from "../../session/suite.js";
import { matterSuite } from "../../session/suites/matter.js";
import { encodeText, readInt32 } from "../../support/bytes.js";
import { hasCode } from "../../support/error.js";
import { Channel } from "../../wire/channel.js";
import { PlainFraming } from "../../wire/framing.js";
import { Inbox } from "../../wire/inbox.js";
import type { Link } from "../../wire/link.js";
import { decodeMessage, Exchange, MessageFlag, nodeAt, type Packet } from "../../wire/message.js";
import { decodeRequest, type ParameterRequest } from "../../wire/pase.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../../wire/status.js";
import type { Attempt } from "../gate/attempt.js";
import { isLocked } from "../gate/guess-limits.js";
import { Preparer } from "../gate/preparer.js";
import type { DeviceParts } from "../service.js";
import { busy, PasePeer } from "./peer.js";
import type { DeviceWire } from "./requests.js";
import { respond } from "./responder.js";

/** So many ended handshakes are remembered, lest a late copy of a request start one that nobody wants. */
const REMEMBERED = 4;

export class PaseServer {
  private readonly wire: DeviceWire;
  /** Half of each id is enough to know it again. */
  private readonly recentNodes: number[] = [];
  private readonly forCode: Preparer<Suite>;
  private readonly forOwner: Preparer<Suite> | undefined;
  /** The handshake's. It outlives the handshake, to repeat the last message if that is lost. */
  private channel: Channel | undefined;

  constructor(
    private readonly device: DeviceParts,
    link: Link,
    private readonly suite: Suite,
  ) {
    const { keys, clock, events } = device;
    const inbox = new Inbox(clock, (arrival) => this.receive(arrival), link);
    this.wire = { link, clock, crypto: keys.crypto, inbox };
    this.forCode = new Preparer(device, suite);
    this.forOwner = device.gate.owners && new Preparer(device, matterSuite);
    events.watch(() => this.prepare());
    link.listen(
      (bytes, peer) => this.wire.inbox.add(bytes, peer),
      (peer) => this.wire.inbox.lose(peer),
    );
  }

  close(): void {
    this.wire.inbox.close();
    this.channel?.close();
  }

  private prepare(): void {
    const { window, owners, isIdle, isClosed } = this.device.gate;
    if (!window.state) this.forCode.prepare();
    else if (isIdle && !isLocked(this.device.keys)) this.forCode.prepare(window.key);
    if (isClosed) this.forOwner?.prepare();
    else if (isIdle) this.forOwner?.prepare(owners?.keyOf(owners.likely));
  }

  /** Takes a packet, or the name of a peer that was lost. */
  private receive(arrival: Packet | string): void {
    const peer = this.device.gate.session?.peer;
    const session = peer instanceof PasePeer ? peer.session?.channel : undefined;
    try {
      if (typeof arrival === "string") {
        this.channel?.lose(arrival);
        session?.lose(arrival);
      } else if (arrival.sessionId) session?.receive(arrival);
      else if (!this.channel?.receive(arrival)) this.receiveFirst(arrival);
    } catch (error) {
      this.device.events.fail(error);
    }
  }

  /** Reads a packet that may be a handshake's first. */
  private receiveFirst(packet: Packet): void {
    const { bytes } = packet;
    const at = nodeAt(packet, MessageFlag.Source);
    const message = at ? decodeMessage(bytes, packet.headerSize, packet.size) : undefined;
    if (message?.opcode !== Opcode.ParameterRequest) return;
    const { protocol, exchange, payload } = message;
    const node = readInt32(bytes, at);
    if (exchange & Exchange.Ours || this.recentNodes.includes(node)) return;
    if (protocol !== SECURE_CHANNEL && (protocol & 0xffff) !== VENDOR_HANDSHAKE) return;
    const request = requestIn(payload);
    const channel = new Channel(this.wire, new PlainFraming(node, readInt32(bytes, at + 4), false), [packet.peer]);
    const peer = new PasePeer(this.device, this.wire, channel, exchange, packet.peer, request?.passcodeId || undefined);
    channel.accept(packet, message);
    const attempt = this.admit(peer, protocol, request);
    // Of a refusal nothing is kept: if it is lost, the request comes again. The app may also have ended the handshake.
    if (!attempt || this.device.gate.handshake !== peer) return channel.close();
    if (this.recentNodes.push(node) > REMEMBERED) this.recentNodes.shift();
    this.channel?.close();
    this.channel = channel;
    const preparer = peer.ownerId ? (this.forOwner as Preparer<Suite>) : this.forCode;
    peer.run(protocol, (send) => respond(this.device, preparer, attempt, payload, request, send));
  }

  /** An owner speaks Matter's PASE whatever the suite. A code without a vendor id comes under the test vendor's. */
  private speaks(protocol: number, request: ParameterRequest | undefined): boolean {
    if (request?.passcodeId) return protocol === SECURE_CHANNEL;
    const { name } = this.suite;
    const { vendorId } = this.device.identity;
    if (protocol !== handshakeProtocol(name, vendorId) && protocol !== handshakeProtocol(name, TEST_VENDOR))
      return false;
    return protocol === SECURE_CHANNEL || request?.suite === name;
  }

  /** Gives the peer's attempt, or tells it why it has none. */
  private admit(peer: PasePeer, protocol: number, request: ParameterRequest | undefined): Attempt | void {
    if (!this.speaks(protocol, request))
      return peer.refuse(encodeStatus(General.Unsupported, Detail.InvalidParameter, encodeText(this.suite.name)));
    const { gate } = this.device;
    const { ownerId } = peer;
    try {
      if (ownerId && request?.answer)
        peer.isProven = gate.owners?.accepts(ownerId, request.initiatorRandom, request.answer);
      return gate.admit(peer);
    } catch (error) {
      return peer.refuse(this.statusFor(peer, error));
    }
  }

  private statusFor(peer: PasePeer, error: unknown): Uint8Array {
    const { gate, events } = this.device;
    if (hasCode(error, "BUSY")) return busy(gate.waitFor(peer), peer.ownerId ? gate.owners?.challenge() : undefined);
    if (hasCode(error, "LOCKED")) return encodeStatus(General.PermissionDenied, Detail.Busy);
    if (hasCode(error, "WINDOW_CLOSED")) return encodeStatus(General.BadPrecondition, Detail.Busy);
    if (hasCode(error, "UNKNOWN_OWNER")) return encodeStatus(General.NotFound, Detail.InvalidParameter);
    events.fail(error);
    return encodeStatus(General.Failure, Detail.InvalidParameter);
  }
}

function requestIn(payload: Uint8Array): ParameterRequest | undefined {
  try {
    return decodeRequest(payload);
  } catch {
    return undefined;
  }
}
