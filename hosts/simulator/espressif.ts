// The board's end of Espressif's endpoints. The supervisor carries their calls, from HTTP and from simulated GATT.
import { type EspressifServer, type EspressifTransport, serveEspressif } from "../../modules/espressif.js";
import type { Service } from "../../modules/device.js";
import type { WifiRadio } from "../../modules/wifi.js";
import { BleHold } from "../../modules/espressif/ble-hold.js";
import { concat, decodeText, EMPTY, encodeText } from "../../modules/support/bytes.js";
import { hasCode, PakeError } from "../../modules/support/error.js";
import type { BlePeripheral } from "../../modules/wire/ble-peripheral.js";
import { type Board, Call, Signal } from "./board.js";

/** Every other peer is on HTTP. */
export const GATT_PEER = "espressif-ble";

/** A packet is its kind, the lengths of the peer and of the endpoint, those two, and the body. */
export const enum Espressif {
  /** From the supervisor. */
  Request = 1,
  Disconnect,
  /** The peer has no connection now, but may return with its cookie. */
  Pause,
  /** From the board. */
  Answer,
  /** The body says why. */
  Refusal,
  Drop,
  /** A refusal after which the connection stays. */
  TryAgain,
}

export interface EspressifPacket {
  kind: Espressif;
  peer: string;
  endpoint?: string;
  body?: Uint8Array;
}

export function packEspressif({ kind, peer, endpoint = "", body = EMPTY }: EspressifPacket): Uint8Array {
  const [first, second] = [encodeText(peer), encodeText(endpoint)];
  return concat(Uint8Array.of(kind, first.length, second.length), first, second, body);
}

export function unpackEspressif(bytes: Uint8Array): Required<EspressifPacket> {
  const endpointAt = 3 + bytes[1];
  const bodyAt = endpointAt + bytes[2];
  return {
    kind: bytes[0],
    peer: decodeText(bytes.subarray(3, endpointAt)),
    endpoint: decodeText(bytes.subarray(endpointAt, bodyAt)),
    body: bytes.subarray(bodyAt),
  };
}

/** It takes over the board's signals of that kind. `peripheral` has the connection that GATT calls come on. */
export function simulatedEspressif(
  board: Board,
  radio: WifiRadio,
  peripheral?: BlePeripheral,
  endpoints?: readonly string[],
): Service {
  return serveEspressif(radio, transportOn(board, peripheral), endpoints);
}

function transportOn(board: Board, peripheral?: BlePeripheral): EspressifTransport {
  const tell = (kind: Espressif, peer: string, body?: Uint8Array): void =>
    void board.call(Call.Espressif, packEspressif({ kind, peer, body }));

  const connection = peripheral && new BleHold(peripheral);

  async function answer(server: EspressifServer, { peer, endpoint, body }: Required<EspressifPacket>): Promise<void> {
    if (peer === GATT_PEER) connection?.onCall();
    try {
      tell(Espressif.Answer, peer, await server.call(peer, endpoint, body));
    } catch (error) {
      const mayTryAgain = endpoint === "prov-session" && (hasCode(error, "WRONG_CODE") || hasCode(error, "BUSY"));
      const kind = mayTryAgain ? Espressif.TryAgain : Espressif.Refusal;
      tell(kind, peer, encodeText(error instanceof PakeError ? error.message : "the endpoint failed"));
    }
  }

  return {
    canWait: (peer) => peer !== GATT_PEER,
    advertise: (name) => connection?.advertise(name),
    drop: (peer) => tell(Espressif.Drop, peer),
    hold(peer, held) {
      if (peer === GATT_PEER) connection?.hold(held);
    },
    listen(server) {
      const others = board.onSignal;
      board.onSignal = (signal, data) => {
        if (signal !== Signal.Espressif) return others?.(signal, data);
        const packet = unpackEspressif(data);
        if (packet.kind === Espressif.Request) return void answer(server, packet);
        if (packet.peer === GATT_PEER) connection?.onDisconnect();
        server.disconnect(packet.peer, packet.kind === Espressif.Pause);
      };
    },
  };
}
