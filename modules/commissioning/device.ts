// The device: it decides who gets a handshake, and holds at most one handshake and one session.
import type { Flash } from "../keys/flash.js";
import { KeyStore } from "../keys/store.js";
import { encodeText } from "../support/bytes.js";
import { checkRange, type ErrorCode, PakeError } from "../support/error.js";
import { Timer } from "../support/timer.js";
import { Channel, exchangeOf, type Wire } from "../wire/channel.js";
import { PlainFraming, type SecureFraming } from "../wire/framing.js";
import { Inbox } from "../wire/inbox.js";
import type { Link } from "../wire/link.js";
import { decodeMessage, type NodeId, type Packet, sameNode } from "../wire/message.js";
import { suiteIn } from "../wire/pase.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../wire/status.js";
import { attemptsIn, forgetOwner, loadSetup, MAX_ATTEMPTS, setAttempts, type Setup } from "./credential.js";
import { DeviceSession, type Endpoints, type Service } from "./device-session.js";
import { Handshake, handshakeProtocol, VENDOR_HANDSHAKE, wrongCode } from "./handshake.js";
import type { Host } from "./host.js";
import { requestProtocol, sessionChannel } from "./requests.js";
import { Responder } from "./responder.js";
import { matterSuite } from "../suites/matter.js";
import type { Suite } from "./suite.js";

/** A peer that is silent for this long no longer keeps others out. */
const STALLED_AFTER = 10_000;
/** So many ended handshakes are remembered, lest a late copy of a request start one that nobody wants. */
const REMEMBERED = 4;

export type DeviceEvent =
  | { event: "window-opened" | "window-closed" | "locked" | "unlocked" | "owner-forgotten" }
  | { event: "handshake-started" | "session-opened"; peer: string }
  | { event: "handshake-failed"; peer: string; code: ErrorCode; reason: string; attempts: number }
  | { event: "session-closed"; peer: string; reason: string }
  | { event: "error"; error: unknown };

export interface DeviceOptions {
  host: Host;
  /** Provisioned. */
  flash: Flash;
  /** The device closes it in the end. */
  link: Link;
  services?: readonly Service[];
  endpoints?: Endpoints;
  /** Those that the flash may name. Left out, the `matter` suite. */
  suites?: readonly Suite[];
  onEvent?(event: DeviceEvent): void;
}

export class Device {
  /** The store on the device's flash, for keys of the app's own. */
  readonly keys: KeyStore;
  readonly #options: DeviceOptions;
  readonly #wire: Wire;
  readonly #setup: Setup;
  readonly #responder: Responder;
  readonly #windowTimer: Timer;
  readonly #inbox: Inbox;
  readonly #recentNodes: NodeId[] = [];
  #windowOpen = false;
  #closed = false;
  #handshake: Handshake | undefined;
  /** The handshake's. It outlives the handshake, to repeat the last message if that is lost. */
  #channel: Channel | undefined;
  #session: DeviceSession | undefined;

  /** The window starts closed. */
  constructor(options: DeviceOptions) {
    const { host, link, suites = [matterSuite] } = (this.#options = options);
    const keys = (this.keys = new KeyStore(host, options.flash));
    const setup = (this.#setup = loadSetup(keys));
    const suite = suites.find(({ name }) => name === setup.suite);
    if (!suite)
      throw new PakeError("NOT_SUPPORTED", `the flash is provisioned for the suite ${setup.suite}: add it to "suites"`);
    keys.log.tidy();
    this.#wire = { link, clock: host.clock, crypto: keys.crypto };
    this.#responder = new Responder(keys, host.clock, suite, (error) => this.#emit({ event: "error", error }));
    this.#windowTimer = new Timer(host.clock, () => this.closeWindow());
    this.#inbox = new Inbox(host.clock, (packet, peer) => this.#receive(packet, peer));
    link.listen(
      (bytes, peer) => this.#inbox.add(bytes, peer),
      (peer) => this.#inbox.lose(peer),
    );
  }

  get discriminator(): number {
    return this.#setup.discriminator;
  }

  /** Failed attempts since the last success or unlock. */
  get attempts(): number {
    return attemptsIn(this.keys);
  }

  get locked(): boolean {
    return this.attempts >= MAX_ATTEMPTS;
  }

  get windowOpen(): boolean {
    return this.#windowOpen;
  }

  /** Takes one commissioner after another for so many seconds, which may be Infinity. */
  openWindow(seconds = 900): void {
    if (this.#closed) throw new PakeError("BAD_STATE", "the device is closed");
    if (seconds === Infinity) this.#windowTimer.stop();
    else {
      checkRange("the window's seconds", seconds, 1, 7 * 86_400);
      this.#windowTimer.start(1000 * seconds);
    }
    this.#windowOpen = true;
    this.#wire.link.advertise?.(this.#setup);
    this.#prepare();
    this.#emit({ event: "window-opened" });
  }

  /** Ends a handshake under way. An open session goes on. */
  closeWindow(): void {
    if (!this.#windowOpen) return;
    this.#windowOpen = false;
    this.#wire.link.advertise?.();
    this.#windowTimer.stop();
    this.#responder.discard();
    this.#handshake?.onFailure(new PakeError("WINDOW_CLOSED", "the commissioning window closed"));
    this.#emit({ event: "window-closed" });
  }

  /** Clears the failed attempts. Call it only for someone who is at the device. */
  unlock(): void {
    setAttempts(this.keys, 0);
    this.#prepare();
    this.#emit({ event: "unlocked" });
  }

  /** A factory reset: the label's code works again, and the saved network and the attempts are gone. The app's keys stay. */
  forgetOwner(): void {
    this.#session?.close("the device was reset");
    this.#handshake?.onFailure(new PakeError("CLOSED", "the device was reset"));
    forgetOwner(this.keys);
    this.#prepare();
    this.#emit({ event: "owner-forgotten" });
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#inbox.close();
    this.closeWindow();
    this.#session?.close("the device closed");
    this.#channel?.close();
    for (const key of this.keys.log.ids()) this.keys.purgeKey(key);
    this.#wire.link.close();
  }

  #emit(event: DeviceEvent): void {
    this.#options.onEvent?.(event);
  }

  #prepare(): void {
    if (this.#windowOpen && !this.#handshake && !this.#session && !this.locked) this.#responder.prepare();
  }

  #receive(packet: Packet | undefined, peer: string): void {
    if (!packet) {
      this.#channel?.lose(peer);
      this.#session?.channel.lose(peer);
    } else if (packet.sessionId) this.#session?.channel.receive(packet, peer);
    else if (packet.source && !this.#channel?.receive(packet, peer)) this.#greet(packet, packet.source, peer);
  }

  #greet(packet: Packet, node: NodeId, peer: string): void {
    const message = decodeMessage(packet.bytes.subarray(packet.headerSize));
    if (!message?.initiator || message.opcode !== Opcode.ParameterRequest) return;
    const { protocol } = message;
    if (protocol !== SECURE_CHANNEL && (protocol & 0xffff) !== VENDOR_HANDSHAKE) return;
    if (this.#recentNodes.some((recent) => sameNode(recent, node))) return;
    const exchange = exchangeOf(message);
    const channel = new Channel(this.#wire, new PlainFraming(node, false), [peer]);
    const { suite, vendorId } = this.#setup;
    const agreed =
      protocol === handshakeProtocol(suite, vendorId) &&
      (protocol === SECURE_CHANNEL || suiteIn(message.payload) === suite);
    const refusal = agreed
      ? this.#refusal()
      : encodeStatus(General.Unsupported, Detail.InvalidParameter, encodeText(suite));
    if (refusal) {
      // Nothing is kept. If the refusal is lost, the request comes again.
      channel.listener = {
        onMessage: () => channel.send(exchange, SECURE_CHANNEL, Opcode.StatusReport, refusal, false),
        onFailure() {},
      };
      channel.receive(packet, peer);
      return channel.close();
    }

    this.#handshake?.onFailure(new PakeError("NO_ANSWER", "the handshake stalled, and gave way to a new one"));
    this.#channel?.close();
    this.#channel = channel;
    if (this.#recentNodes.push(node) > REMEMBERED) this.#recentNodes.shift();
    this.#handshake = new Handshake(
      this.#wire,
      channel,
      exchange,
      protocol,
      {
        onEstablished: (framing) => this.#established(channel, framing, peer),
        onFailed: (error) => this.#failed(error, peer),
        explain: (_, awaited) =>
          awaited === Opcode.Pake3 || awaited === Opcode.Pake5
            ? wrongCode()
            : new PakeError("REFUSED", "the commissioner gave up the handshake"),
      },
      (send) => this.#responder.respond(channel, send),
    );
    this.#handshake.advance();
    this.#emit({ event: "handshake-started", peer });
    this.#inbox.putBack(packet, peer);
  }

  /** The status report that turns a new commissioner away, if there is cause. */
  #refusal(): Uint8Array | undefined {
    const now = this.#wire.clock.now();
    const session = this.#session;
    let activeAt = !session ? -Infinity : session.pending ? now : session.channel.heardAt;
    if (this.#handshake) activeAt = Math.max(activeAt, this.#handshake.waitingSince ?? now);
    const wait = Math.ceil(activeAt + STALLED_AFTER - now);
    if (wait > 0) return encodeStatus(General.Busy, Detail.Busy, Uint8Array.of(wait, wait >> 8));
    if (this.locked) return encodeStatus(General.PermissionDenied, Detail.Busy);
    return this.#windowOpen ? undefined : encodeStatus(General.BadPrecondition, Detail.Busy);
  }

  #established(handshakeChannel: Channel, framing: SecureFraming, peer: string): void {
    // Only now, so that it takes the code to end another's session.
    this.#session?.close("another commissioner took its place");
    this.#handshake = undefined;
    const { services = [], endpoints = {} } = this.#options;
    this.#session = new DeviceSession(
      this.#wire,
      sessionChannel(this.#wire, handshakeChannel, framing),
      requestProtocol(this.#setup.vendorId),
      [{ endpoints }, ...services.map((start) => start(this.keys))],
      {
        onError: (error) => this.#emit({ event: "error", error }),
        onClosed: (reason) => {
          this.#session = undefined;
          this.#prepare();
          this.#emit({ event: "session-closed", peer, reason });
        },
      },
    );
    this.#emit({ event: "session-opened", peer });
  }

  #failed(error: unknown, peer: string): void {
    this.#handshake = undefined;
    this.#prepare();
    if (error instanceof PakeError)
      this.#emit({ event: "handshake-failed", peer, code: error.code, reason: error.message, attempts: this.attempts });
    else this.#emit({ event: "error", error });
    if (this.locked) this.#emit({ event: "locked" });
  }
}
