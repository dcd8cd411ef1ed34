// The supervisor's end of hosts/simulator/espressif.ts: it turns the board's packets into promises.
import {
  Espressif,
  type EspressifPacket,
  GATT_PEER,
  packEspressif,
  unpackEspressif,
} from "../../hosts/simulator/espressif.js";

/** The device's refusal of a handshake that the app may begin again on the same connection. */
export class TryAgain extends Error {}

export class EspressifRelay {
  /** The device has ended the GATT peer's session between two calls. An HTTP peer learns that from its next. */
  onGattDrop?: () => void;
  readonly #toBoard: (bytes: Uint8Array) => void;
  readonly #waiting = new Map<string, { resolve(answer: Buffer): void; reject(error: Error): void }>();

  #isOpen = false;

  constructor(toBoard: (bytes: Uint8Array) => void) {
    this.#toBoard = toBoard;
  }

  /** The device listens. A client can connect earlier, while the board is being built. */
  open(): void {
    this.#isOpen = true;
  }

  /** Rejects with the device's reason. A call that overtakes the peer's last one ends its session. */
  call(peer: string, endpoint: string, body: Uint8Array): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (!this.#isOpen) throw new Error("the device is still starting");
      if (this.#waiting.has(peer)) {
        this.disconnect(peer);
        throw new Error("the message came before the last was answered");
      }
      this.#waiting.set(peer, { resolve, reject });
      this.#send({ kind: Espressif.Request, peer, endpoint, body });
    });
  }

  disconnect(peer: string, mayReturn = false): void {
    this.#send({ kind: mayReturn ? Espressif.Pause : Espressif.Disconnect, peer });
  }

  fromBoard(bytes: Buffer): void {
    const { kind, peer, body } = unpackEspressif(bytes);
    if (kind === Espressif.Drop) return peer === GATT_PEER ? this.onGattDrop?.() : undefined;
    const caller = this.#waiting.get(peer);
    this.#waiting.delete(peer);
    if (kind === Espressif.Answer) caller?.resolve(Buffer.from(body));
    else if (kind === Espressif.TryAgain) caller?.reject(new TryAgain(Buffer.from(body).toString()));
    else caller?.reject(new Error(Buffer.from(body).toString()));
  }

  #send(packet: EspressifPacket): void {
    if (this.#isOpen) this.#toBoard(packEspressif(packet));
  }
}
