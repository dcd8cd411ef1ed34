// libexchanger's client and server, up to their data channel.
import { Secrets } from "../driver/secrets.js";
import { KeyType } from "../keys/attributes.js";
import { spake2pType, verifierFrom } from "../keys/material.js";
import { KeyStore } from "../keys/store.js";
import { exchangerKeyPair, exchangerPake, MAX_TEXT_SIZE } from "../pake/exchanger.js";
import { PakeOperation } from "../pake/operation.js";
import { PakeRole, PakeStep } from "../pake/protocol.js";
import type { Spake2pOptions } from "../pake/spake2p-rfc.js";
import type { Host } from "../session/host.js";
import { encodeText } from "../support/bytes.js";
import { checkBytes, hasCode, PakeError } from "../support/error.js";
import { type Script, Task } from "../support/task.js";
import { inSlices } from "../support/timer.js";
import { Blocks, type ByteStream, ExchangerChannel } from "./exchanger-channel.js";

/** Each is libexchanger's default when left out. */
export interface ExchangerOptions extends Partial<Omit<Spake2pOptions, "confirmed">> {
  client?: string;
  server?: string;
  aad?: string;
}

const wrongPassword = (): PakeError =>
  new PakeError("WRONG_CODE", "the two sides differ in their password, names, associated data or suite");

/** One side's work, and all that it has to wipe. */
class Side {
  readonly keys;
  readonly secrets;
  readonly operation;
  readonly suite;
  readonly hash;
  readonly texts;

  constructor(
    readonly host: Host,
    options: ExchangerOptions,
  ) {
    const {
      curve = "p256",
      hash = "sha256",
      mac = "hmac",
      client = "client",
      server = "server",
      aad = "Use SPAKE2+ latest version.",
    } = options;
    this.suite = exchangerPake({ curve, hash, mac });
    this.hash = hash;
    this.texts = [client, server, aad].map(encodeText);
    for (const text of this.texts) checkBytes("a name, and the associated data,", text, 0, MAX_TEXT_SIZE);
    this.keys = new KeyStore(host);
    this.secrets = new Secrets(this.keys.crypto.memory);
    this.operation = new PakeOperation(this.keys);
  }

  async run(script: Script<Uint8Array>): Promise<Uint8Array> {
    return (await inSlices(this.host.clock, new Task(script))).result as Uint8Array;
  }

  keyPair(password: string): Promise<Uint8Array> {
    const [client, server] = this.texts;
    return this.run(
      exchangerKeyPair(
        this.keys.crypto,
        this.suite.curve,
        this.hash,
        [encodeText(password), client, server],
        this.secrets,
      ),
    );
  }

  start(material: Uint8Array, isClient: boolean): Promise<unknown> {
    const { operation, suite } = this;
    operation.setupWith(spake2pType(suite.curve, isClient), material, suite);
    operation.setRole(isClient ? PakeRole.CLIENT : PakeRole.SERVER);
    operation.setUser(this.texts[isClient ? 0 : 1]);
    operation.setPeer(this.texts[isClient ? 1 : 0]);
    operation.setContext(this.texts[2]);
    return inSlices(this.host.clock, operation);
  }

  async take(step: number, block: Uint8Array): Promise<void> {
    try {
      this.operation.beginInput(step, block);
      await inSlices(this.host.clock, this.operation);
    } catch (error) {
      throw hasCode(error, "INVALID_SIGNATURE") || hasCode(error, "INVALID_ARGUMENT") ? wrongPassword() : error;
    }
  }

  /** Runs `greet` on the new channel, and closes that if it fails. */
  async channel(blocks: Blocks, greet: (channel: ExchangerChannel) => unknown): Promise<ExchangerChannel> {
    const key = this.operation.getSharedKey({ type: KeyType.DERIVE });
    const channel = new ExchangerChannel(this.keys.crypto, blocks, this.keys.slot(key).material);
    this.keys.destroyKey(key);
    try {
      await greet(channel);
      return channel;
    } catch (error) {
      channel.close();
      throw error;
    }
  }
}

async function withSide<T>(host: Host, options: ExchangerOptions, use: (side: Side) => Promise<T>): Promise<T> {
  const side = new Side(host, options);
  try {
    return await use(side);
  } finally {
    side.operation.abort();
    side.secrets.release();
  }
}

/** w0 ‖ L for a password, with w0 at its full size. */
export function exchangerVerifier(host: Host, password: string, options: ExchangerOptions = {}): Promise<Uint8Array> {
  return withSide(host, options, async (side) => {
    const pair = await side.keyPair(password);
    return new Uint8Array(await side.run(verifierFrom(side.keys.crypto, side.suite.curve, pair, side.secrets)));
  });
}

export function exchangerClient(
  host: Host,
  stream: ByteStream,
  password: string,
  options: ExchangerOptions = {},
): Promise<ExchangerChannel> {
  return withSide(host, options, async (side) => {
    const blocks = new Blocks(stream);
    await side.start(await side.keyPair(password), true);
    blocks.write(side.operation.output(PakeStep.KEY_SHARE));
    await side.take(PakeStep.KEY_SHARE, await blocks.read());
    await side.take(PakeStep.CONFIRM, await blocks.read());
    blocks.write(side.operation.output(PakeStep.CONFIRM));
    return side.channel(blocks, async (channel) => channel.open(await blocks.read()));
  });
}

export function exchangerServer(
  host: Host,
  stream: ByteStream,
  verifier: Uint8Array,
  options: ExchangerOptions = {},
): Promise<ExchangerChannel> {
  return withSide(host, options, async (side) => {
    const blocks = new Blocks(stream);
    const pA = await blocks.read();
    await side.start(verifier, false);
    await side.take(PakeStep.KEY_SHARE, pA);
    for (const step of [PakeStep.KEY_SHARE, PakeStep.CONFIRM]) blocks.write(side.operation.output(step));
    // A client that finds our confirmation wrong just leaves.
    await side.take(PakeStep.CONFIRM, await blocks.read(wrongPassword));
    return side.channel(blocks, (channel) => blocks.write(channel.seal(encodeText("Super secret data from server\0"))));
  });
}
