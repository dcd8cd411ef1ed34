// One client of Espressif's protocol: its handshake, and then its session.
import { srpBeside } from "../device/credential.js";
import type { Reply } from "../device/endpoint.js";
import { type Peer, STALLED_AFTER } from "../device/gate/peer.js";
import type { Preparer } from "../device/gate/preparer.js";
import type { DeviceParts } from "../device/service.js";
import type { KeyId } from "../keys/attributes.js";
import { MAX_DATA_SIZE, RESPONSE_LIMIT } from "../session/requests.js";
import { EMPTY } from "../support/bytes.js";
import { checkBytes, closed, PakeError } from "../support/error.js";
import { Task } from "../support/task.js";
import type { Cipher } from "./cipher.js";
import { Command, readCommand, type Share, SrpHandshake } from "./handshake.js";
import { malformed } from "./protobuf.js";
import type { WifiEndpoints } from "./wifi.js";

export const SESSION_ENDPOINT = "prov-session";
/** Our own services speak TLV, and expect our own commissioner. */
const RESERVED_PREFIX = "pake.";

export interface PeerHost {
  readonly device: DeviceParts;
  readonly preparer: Preparer;
  /** The app's endpoints that can be called. Undefined for all. */
  readonly exposed: readonly string[] | undefined;
  /** The session has opened. Gives its Wi-Fi endpoints. */
  onOpened(peer: EspressifPeer): WifiEndpoints;
  onEnded(peer: EspressifPeer): void;
}

export class EspressifPeer implements Peer {
  /** Whether its own call or its transport ends it, so that the transport need not be told. */
  isLeaving = false;
  /** Whether the transport has been told to hold its connection. */
  isHeld = false;
  #handshake: SrpHandshake | undefined;
  #cipher: Cipher | undefined;
  #wifi: WifiEndpoints | undefined;
  #isAnswering = false;
  /** Of the last answer, or of the request that is being answered. */
  #movedAt: number | undefined;

  constructor(
    private readonly host: PeerHost,
    readonly address: string,
  ) {}

  /** An endpoint that outlasts a client's patience keeps nobody out. */
  get waitingSince(): number | undefined {
    const isWorking = this.#isAnswering && this.host.device.clock.now() - (this.#movedAt as number) < RESPONSE_LIMIT;
    return isWorking ? undefined : this.#movedAt;
  }

  verifierBeside(key: KeyId): KeyId | undefined {
    return srpBeside(this.host.device.keys, key);
  }

  /** Asks the gate for the handshake, and answers its first message. */
  begin(share: Share): Uint8Array {
    const { device, preparer } = this.host;
    const attempt = device.gate.admit(this);
    // Only M1 tests a guess. Counting here also bounds how often a stranger can make the chip prepare a new B.
    new Task(attempt.counting()).finish();
    this.#handshake = new SrpHandshake(device, attempt, preparer.take(attempt));
    return this.#answered(this.#handshake.share(share));
  }

  call(endpoint: string, request: Uint8Array): Uint8Array | Promise<Uint8Array> {
    if (this.#isAnswering) throw malformed("came before the last was answered");
    if (this.#handshake && endpoint === SESSION_ENDPOINT) return this.#open(this.#handshake, request);
    if (!this.#cipher || endpoint === SESSION_ENDPOINT) throw malformed("came out of order");
    const text = this.#cipher.open(request);
    const reply = this.#wifi?.call(endpoint, text) ?? this.#callApp(endpoint, text);
    if (!(reply instanceof Promise)) return this.#seal(reply);
    this.#isAnswering = true;
    this.#movedAt = this.host.device.clock.now();
    return reply.then((late) => this.#seal(late));
  }

  /** Lets the next commissioner in at once, as if it had stalled. Its next call takes that back. */
  giveWay(): void {
    this.#movedAt = this.host.device.clock.now() - STALLED_AFTER;
  }

  end(): void {
    this.#handshake?.close();
    this.#cipher?.close();
    this.#wifi?.close();
    this.#handshake = this.#cipher = this.#wifi = undefined;
    this.host.onEnded(this);
  }

  #callApp(endpoint: string, text: Uint8Array): Reply | Promise<Reply> {
    const { device, exposed } = this.host;
    const isReserved = endpoint.startsWith(RESERVED_PREFIX);
    if (!isReserved && (!exposed || exposed.includes(endpoint))) return device.gate.call(this, endpoint, text);
    // It may be a Wi-Fi password, sent here by whoever sits on the link.
    text.fill(0);
    if (isReserved)
      throw new PakeError("NOT_PERMITTED", `endpoints that start with "${RESERVED_PREFIX}" need an xs-pake session`);
    throw new PakeError("DOES_NOT_EXIST", `the device has no endpoint "${endpoint}" for Espressif's apps`);
  }

  #open(handshake: SrpHandshake, request: Uint8Array): Uint8Array {
    const { answer, cipher } = handshake.prove(readCommand(request, Command.Proof));
    this.#cipher = cipher;
    new Task(this.host.device.gate.opening(handshake.attempt, () => (this.#handshake = undefined))).finish();
    // The app has heard of the session, and may have ended it.
    if (!this.#cipher) throw closed("the session has ended");
    this.#wifi = this.host.onOpened(this);
    return this.#answered(answer);
  }

  #seal(reply: Reply): Uint8Array {
    if (!this.#cipher) throw closed("the session has ended");
    const text = reply instanceof Uint8Array ? reply : EMPTY;
    checkBytes("an endpoint's response", text, 0, MAX_DATA_SIZE);
    return this.#answered(this.#cipher.seal(text));
  }

  #answered(answer: Uint8Array): Uint8Array {
    this.#isAnswering = false;
    this.#movedAt = this.host.device.clock.now();
    return answer;
  }
}
