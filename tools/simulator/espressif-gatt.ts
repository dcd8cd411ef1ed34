// Espressif's GATT service on the simulated air. Like a Bluetooth stack, it joins long writes and slices long reads.
import { GATT_PEER } from "../../hosts/simulator/espressif.js";
import { MAX_NAME_SIZE } from "../../modules/session/requests.js";
import { type EspressifRelay, TryAgain } from "./espressif-relay.js";

/** ATT's limit for a characteristic's value. */
const MAX_VALUE_SIZE = 512;

/**
 * A request is ATT's opcode, the length of an endpoint's name, that name in place of a handle, and then an offset of
 * two bytes and a value where ATT has them. A response is ATT's opcode and, for a read, the value.
 */
const enum Att {
  Error = 0x01,
  Read = 0x0a,
  ReadBlob = 0x0c,
  Write = 0x12,
  PrepareWrite = 0x16,
  ExecuteWrite = 0x18,
}

/** One connection's view of the service. */
export class EspressifAttributes {
  readonly #relay: EspressifRelay;
  readonly #mtu: number;
  #prepared: { endpoint: string; value: Buffer } | undefined;
  #answer: { endpoint: string; value: Buffer } | undefined;

  constructor(relay: EspressifRelay, mtu: number) {
    this.#relay = relay;
    this.#mtu = mtu;
  }

  /** The response to a request that failed holds the reason. With `failed`, the caller then ends the connection. */
  async request(packet: Buffer): Promise<{ response: Buffer; failed?: boolean }> {
    try {
      if (!packet[1] || packet[1] > MAX_NAME_SIZE) throw new Error("the request names no endpoint");
      const endpoint = packet.toString("utf8", 2, 2 + packet[1]);
      const value = await this.#serve(packet[0], endpoint, packet.subarray(2 + packet[1]));
      return { response: Buffer.concat([Uint8Array.of(packet[0] + 1), value ?? Buffer.alloc(0)]) };
    } catch (error) {
      return {
        response: Buffer.concat([Uint8Array.of(Att.Error), Buffer.from((error as Error).message)]),
        failed: !(error instanceof TryAgain),
      };
    }
  }

  close(): void {
    this.#relay.disconnect(GATT_PEER);
  }

  #serve(opcode: Att, endpoint: string, rest: Buffer): Buffer | void | Promise<void> {
    // An ATT packet's opcode and handle take 3 bytes.
    if (rest.length > this.#mtu - 3) throw new Error("the request is longer than the MTU");
    switch (opcode) {
      case Att.Write:
        return this.#write(endpoint, rest);
      case Att.PrepareWrite:
        return this.#prepare(endpoint, rest.readUInt16LE(), rest.subarray(2));
      case Att.ExecuteWrite:
        if (this.#prepared?.endpoint !== endpoint) throw new Error("no write is prepared");
        return this.#write(endpoint, this.#prepared.value);
      case Att.Read:
      case Att.ReadBlob: {
        if (this.#answer?.endpoint !== endpoint) throw new Error("the endpoint has no answer to read");
        const offset = opcode === Att.Read ? 0 : rest.readUInt16LE();
        return this.#answer.value.subarray(offset, offset + this.#mtu - 1);
      }
      default:
        throw new Error("the request is not supported");
    }
  }

  #prepare(endpoint: string, offset: number, part: Buffer): void {
    const prepared = (this.#prepared ??= { endpoint, value: Buffer.alloc(0) });
    if (prepared.endpoint !== endpoint || offset !== prepared.value.length)
      throw new Error("the parts of a long write are out of order");
    prepared.value = checked(Buffer.concat([prepared.value, part]));
  }

  async #write(endpoint: string, value: Buffer): Promise<void> {
    this.#prepared = this.#answer = undefined;
    this.#answer = { endpoint, value: checked(await this.#relay.call(GATT_PEER, endpoint, checked(value))) };
  }
}

function checked(value: Buffer): Buffer {
  if (value.length > MAX_VALUE_SIZE) throw new Error(`a characteristic holds at most ${MAX_VALUE_SIZE} bytes`);
  return value;
}
