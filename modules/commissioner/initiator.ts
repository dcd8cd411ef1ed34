// The commissioner's side of a handshake.
import { parseSetupCode } from "../codes/parse.js";
import { Secrets } from "../driver/secrets.js";
import { KeyStore } from "../keys/store.js";
import { PakeOperation } from "../pake/operation.js";
import {
  contextOf,
  Handshake,
  HANDSHAKE_TIME_LIMIT,
  type HandshakeListener,
  type HandshakeScript,
  handshakeTooLong,
  randomSessionId,
  type Send,
} from "../session/handshake.js";
import type { Host } from "../session/host.js";
import { newExchange, requestProtocol, sessionChannel } from "../session/requests.js";
import { passwordOf, type Suite } from "../session/suite.js";
import { matterSuite } from "../session/suites/matter.js";
import { encodeText } from "../support/bytes.js";
import { hasCode, invalid } from "../support/error.js";
import { freezeGenerators } from "../support/task.js";
import { Timer } from "../support/timer.js";
import { Channel, randomWord, type Wire } from "../wire/channel.js";
import { PlainFraming, SecureFraming } from "../wire/framing.js";
import type { Link } from "../wire/link.js";
import { decodePacket } from "../wire/message.js";
import { decodeResponse, encodeRequest } from "../wire/pase-client.js";
import { RANDOM_SIZE } from "../wire/pase.js";
import { Opcode } from "../wire/status.js";
import { malformed } from "../wire/tlv.js";
import { Refusal } from "./refusal.js";
import { Session } from "./session.js";

/** How long to keep telling the device of a failure, so that it is free for the next try at once. */
const REPORT_LIMIT = 2000;

export type Stage = "contacting" | "stretching" | "proving";
type OnStage = ((stage: Stage) => void) | undefined;

/** What an owner proves in place of a code. */
interface OwnerProof {
  readonly owner: number;
  readonly secret: Uint8Array;
  /** To the device's challenge, if it has given one. */
  answer(random: Uint8Array): Uint8Array | undefined;
}

/** A link to a device, from the first handshake to the session. */
export class Initiator {
  readonly wire: Wire;
  readonly #keys: KeyStore;
  /** The last handshake's, and then the session's. */
  readonly #channels: Channel[] = [];

  constructor(
    host: Host,
    link: Link,
    private readonly onStage: OnStage,
  ) {
    if (!link.peers?.length) throw invalid("the link names no device to commission");
    this.#keys = new KeyStore(host);
    this.wire = { link, clock: host.clock, crypto: this.#keys.crypto };
    link.listen(
      (bytes, peer) => {
        const packet = decodePacket(bytes, peer);
        if (packet) this.#channels.some((each) => each.receive(packet));
      },
      (peer) => this.#channels.forEach((each) => each.lose(peer)),
    );
  }

  async handshake(protocol: number, suite: Suite, proof: string | number | OwnerProof): Promise<void> {
    const { wire } = this;
    const { crypto } = wire;
    // An id in Matter's operational range, which leaves out 0 and the top.
    const plain = new PlainFraming(randomWord(crypto) | 0, 1 + (randomWord(crypto) >>> 2), true);
    const channel = new Channel(wire, plain, wire.link.peers as string[]);
    this.#channels.pop()?.close();
    this.#channels.push(channel);

    const framing = await new Promise<SecureFraming>((resolve, reject) => {
      const deadline: Timer = new Timer(wire.clock, () => handshake.onFailure(handshakeTooLong()));
      const listener: HandshakeListener<SecureFraming> = {
        onDone(framing) {
          deadline.stop();
          resolve(framing);
        },
        onFailed(error, reported) {
          deadline.stop();
          const cause = reported && hasCode(error, "INVALID_ARGUMENT") ? malformed(error.message) : error;
          if (reported && channel.awaitsAcknowledgement) afterDelivery(wire, channel, () => reject(cause));
          else reject(cause);
        },
        explain: (status, awaited) => new Refusal(status, awaited),
      };
      const handshake = new Handshake(wire, channel, newExchange(wire), protocol, listener, (send) =>
        initiate(this.#keys, channel, send, suite, proof, this.onStage),
      );
      deadline.start(HANDSHAKE_TIME_LIMIT);
      handshake.advance();
    });
    channel.acknowledge();
    this.#channels.push(sessionChannel(wire, channel, framing));
  }

  /** `suite` is that of the device's codes, or only its name. */
  session(vendorId: number, suite: Suite | string): Session {
    return new Session(this.wire, this.#channels[1], requestProtocol(vendorId), suite, () => this.close());
  }

  close(): void {
    for (const channel of this.#channels) channel.close();
    this.wire.link.close();
  }
}

function* initiate(
  keys: KeyStore,
  channel: Channel,
  send: Send,
  suite: Suite,
  proof: string | number | OwnerProof,
  onStage: OnStage,
): HandshakeScript<SecureFraming> {
  const { crypto } = keys;
  const isCode = typeof proof !== "object";
  onStage?.("contacting");
  const random = crypto.random(new Uint8Array(RANDOM_SIZE));
  const sessionId = randomSessionId(crypto);
  const requestBytes = isCode
    ? encodeRequest(random, sessionId, suite === matterSuite ? undefined : suite.name)
    : encodeRequest(random, sessionId, undefined, proof.owner, proof.answer(random));
  send(Opcode.ParameterRequest, requestBytes);
  const responseBytes = yield Opcode.ParameterResponse;
  const response = decodeResponse(responseBytes, isCode);
  if (!crypto.memory.equal(random, response.initiatorRandom)) throw malformed("it answers another request");
  channel.timing = response.timing;

  const secrets = new Secrets(crypto.memory);
  const operation = new PakeOperation(keys);
  try {
    let material: Uint8Array;
    if (isCode) {
      onStage?.("stretching");
      const password = suite.takesPin?.(response)
        ? encodeText(String(proof))
        : passwordOf(parseSetupCode(proof).passcode, secrets);
      material = yield* suite.commissionerKey(crypto, password, response, secrets);
    } else material = proof.secret;
    operation.setupWith(suite.commissionerKeyType, material, suite.cipherSuite);
    suite.configure(operation, false);

    onStage?.("proving");
    const context = contextOf(crypto, requestBytes, responseBytes);
    const shared = yield* suite.initiate({ crypto, operation, send, context });
    yield Opcode.StatusReport;
    return new SecureFraming(crypto, shared, true, sessionId, response.sessionId);
  } finally {
    secrets.release();
    operation.abort();
  }
}

function afterDelivery(wire: Wire, channel: Channel, callback: () => void): void {
  const timer = new Timer(wire.clock, callback);
  const finish = (): void => {
    timer.stop();
    callback();
  };
  timer.start(REPORT_LIMIT);
  channel.listener = { onDelivered: finish, onFailure: finish, onMessage: finish };
}

freezeGenerators(initiate);
