// The commissioner's side of a handshake.
import { Secrets } from "../driver/secrets.js";
import { Usage } from "../keys/attributes.js";
import { KeyStore } from "../keys/store.js";
import { PakeOperation } from "../pake/operation.js";
import { encodeText } from "../support/bytes.js";
import { hasCode, invalid, PakeError } from "../support/error.js";
import { Timer } from "../support/timer.js";
import { freezeGenerators } from "../support/task.js";
import { Channel, randomWord, type Wire } from "../wire/channel.js";
import { PlainFraming, type SecureFraming } from "../wire/framing.js";
import type { Link } from "../wire/link.js";
import { decodePacket } from "../wire/message.js";
import { decodeResponse, encodeRequest, RANDOM_SIZE } from "../wire/pase.js";
import { General, Opcode, type Status } from "../wire/status.js";
import { malformed } from "../wire/tlv.js";
import { parseSetupCode } from "./codes/parse.js";
import {
  contextOf,
  framingFrom,
  Handshake,
  handshakeProtocol,
  type HandshakeScript,
  randomSessionId,
  type Send,
} from "./handshake.js";
import { type Host, TEST_VENDOR } from "./host.js";
import { newExchange, requestProtocol, sessionChannel } from "./requests.js";
import { Session } from "./session.js";
import { matterSuite } from "../suites/matter.js";
import { passwordOf, type Suite } from "./suite.js";

/** How long to keep telling the device of a failure, so that it is free for the next try at once. */
const FAREWELL_LIMIT = 2000;

export type Stage = "contacting" | "stretching" | "proving";

export interface CommissionOptions {
  host: Host;
  /** With the device's addresses in `peers`. It is closed when commissioning fails or the session closes. */
  link: Link;
  /** A passcode, a manual code or an `MT:` payload. For a verifier from libexchanger, its PIN. */
  code: string | number;
  suite?: Suite;
  /** The device's. Left out, the code's, or else the test vendor's. */
  vendorId?: number;
  onStage?(stage: Stage): void;
}

/** Proves the code to a device, and gives the encrypted session. */
export async function commission(options: CommissionOptions): Promise<Session> {
  const { host, link, suite = matterSuite } = options;
  const channels: Channel[] = [];
  const hangUp = (): void => {
    for (const channel of channels) channel.close();
    link.close();
  };
  try {
    const code = suite.takesPin ? undefined : parseSetupCode(options.code);
    const vendorId = options.vendorId ?? (code?.vendorId || TEST_VENDOR);
    const protocol = requestProtocol(vendorId);
    if (!link.peers?.length) throw invalid("the link names no device to commission");
    const keys = new KeyStore(host);
    const { crypto } = keys;
    const wire: Wire = { link, clock: host.clock, crypto };
    // An id in Matter's operational range, which leaves out 0 and the top.
    const node = { low: randomWord(crypto), high: 1 + (randomWord(crypto) >>> 1) };
    const channel = new Channel(wire, new PlainFraming(node, true), link.peers);
    channels.push(channel);
    link.listen(
      (bytes, peer) => {
        const packet = decodePacket(bytes);
        if (packet) channels.some((each) => each.receive(packet, peer));
      },
      (peer) => channels.forEach((each) => each.lose(peer)),
    );

    const framing = await new Promise<SecureFraming>((resolve, reject) => {
      const onFailed = (error: unknown, reported: boolean): void => {
        const cause = reported && hasCode(error, "INVALID_ARGUMENT") ? malformed(error.message) : error;
        if (reported && channel.awaitsAcknowledgement) afterDelivery(wire, channel, () => reject(cause));
        else reject(cause);
      };
      const script = (send: Send): HandshakeScript<SecureFraming> => initiate(keys, channel, send, options);
      new Handshake(
        wire,
        channel,
        newExchange(wire),
        handshakeProtocol(suite.name, vendorId),
        { onEstablished: resolve, onFailed, explain },
        script,
      ).advance();
    });
    channel.acknowledge();
    channels.push(sessionChannel(wire, channel, framing));
    return new Session(wire, channels[1], protocol, suite, hangUp);
  } catch (error) {
    hangUp();
    throw error;
  }
}

function* initiate(
  keys: KeyStore,
  channel: Channel,
  send: Send,
  { suite = matterSuite, code, onStage }: CommissionOptions,
): HandshakeScript<SecureFraming> {
  const { crypto } = keys;
  onStage?.("contacting");
  const random = crypto.random(new Uint8Array(RANDOM_SIZE));
  const sessionId = randomSessionId(crypto);
  const requestBytes = encodeRequest(random, sessionId, suite === matterSuite ? undefined : suite.name);
  send(Opcode.ParameterRequest, requestBytes);
  const responseBytes = yield Opcode.ParameterResponse;
  const response = decodeResponse(responseBytes);
  if (!crypto.memory.equal(random, response.initiatorRandom)) throw malformed("it answers another request");
  channel.timing = response.timing;

  const secrets = new Secrets(crypto.memory);
  const operation = new PakeOperation(keys);
  let shared: number | undefined;
  try {
    onStage?.("stretching");
    const password = suite.takesPin?.(response)
      ? encodeText(String(code))
      : passwordOf(parseSetupCode(code).passcode, secrets);
    const material = yield* suite.commissionerKey(crypto, password, response, secrets);
    const { cipherSuite } = suite;
    const key = keys.importKey(
      { type: suite.commissionerKeyType, usage: Usage.DERIVE, algorithm: cipherSuite.algorithm },
      material,
    );
    try {
      operation.setup(key, cipherSuite);
    } finally {
      keys.destroyKey(key);
    }
    suite.configure(operation, false);

    onStage?.("proving");
    shared = yield* suite.initiate({ keys, operation, send, context: contextOf(crypto, requestBytes, responseBytes) });
    yield Opcode.StatusReport;
    return framingFrom(keys, shared, true, sessionId, response.sessionId);
  } finally {
    secrets.release();
    operation.abort();
    if (shared) keys.destroyKey(shared);
  }
}

function afterDelivery(wire: Wire, channel: Channel, callback: () => void): void {
  const timer = new Timer(wire.clock, callback);
  const finish = (): void => {
    timer.stop();
    callback();
  };
  timer.start(FAREWELL_LIMIT);
  channel.listener = { onDelivered: finish, onFailure: finish, onMessage: finish };
}

function explain({ general, detail, data }: Status): PakeError {
  const wait = data[0] | (data[1] << 8);
  if (general === General.Unsupported) {
    const name = Array.from(data.subarray(0, 64), (byte) =>
      byte > 32 && byte < 127 ? String.fromCharCode(byte) : "?",
    ).join("");
    return invalid(`the device has the suite ${name}, or another vendor id: commission it with those`);
  }
  if (general === General.Busy)
    return new PakeError(
      "BUSY",
      `the device is busy with another commissioner: try again in ${Math.ceil(wait / 1000) || 1} s`,
    );
  if (general === General.PermissionDenied)
    return new PakeError("LOCKED", "the device is locked after too many wrong codes: unlock it at the device");
  if (general === General.BadPrecondition)
    return new PakeError("WINDOW_CLOSED", "the device's commissioning window is closed: open it at the device");
  return new PakeError("REFUSED", `the device ended the handshake with status ${general}/${detail}`);
}

freezeGenerators(initiate);
