// A central's end of a simulated GATT connection, over whatever carries its packets.
import { matchesDiscriminator, type SetupCode } from "../../modules/codes.js";
import { type GattClient, PakeError } from "../../modules/commissioner.js";
import { decodeText } from "../../modules/support/bytes.js";
import { Gatt, packet } from "./gatt.js";

const SCAN_LIMIT = 8000;

export interface Air {
  send(packet: Uint8Array): void;
  close(): void;
  onPacket?(packet: Uint8Array): void;
  onClose?(): void;
}

/** Waits for an advertisement that fits the code, and connects. */
export function findDevice(air: Air, code: SetupCode): Promise<GattClient> {
  return new Promise((resolve, reject) => {
    let writing: { resolve(): void; reject(error: Error): void } | undefined;
    let indicated: ((fragment: Uint8Array) => void) | undefined;
    let disconnected: (() => void) | undefined;
    let isFast = false;
    const silent = new PakeError(
      "NO_ANSWER",
      "no device is advertising: its window is closed, or someone else is connected",
    );
    const giveUp = (cause: PakeError): void => {
      reject(cause);
      air.close();
    };
    const timer = setTimeout(() => giveUp(silent), SCAN_LIMIT);
    const request = (kind: Gatt, data?: Uint8Array): Promise<void> =>
      new Promise((resolve, reject) => {
        if (writing) throw new Error("a GATT operation is in progress");
        writing = { resolve, reject };
        air.send(packet(kind, data));
      });

    air.onClose = () => {
      clearTimeout(timer);
      reject(new PakeError("NO_ANSWER", "the simulated device does not answer"));
      writing?.reject(new Error("disconnected"));
      disconnected?.();
    };
    air.onPacket = (bytes) => {
      const data = bytes.subarray(1);
      if (bytes[0] === Gatt.Advertise) {
        if (matchesDiscriminator(code, Number(decodeText(data)))) air.send(packet(Gatt.Connect));
        else
          giveUp(
            new PakeError("WRONG_CODE", "the code is for another device: its discriminator is not the advertised one"),
          );
      } else if (bytes[0] === Gatt.HasFast) isFast = true;
      else if (bytes[0] === Gatt.Connected) {
        clearTimeout(timer);
        resolve({
          mtu: Number(decodeText(data)),
          isFast,
          write: async (fragment) =>
            isFast ? air.send(packet(Gatt.WriteFast, fragment)) : request(Gatt.Write, fragment),
          subscribe(...listeners) {
            [indicated, disconnected] = listeners;
            return request(isFast ? Gatt.SubscribeFast : Gatt.Subscribe);
          },
          disconnect: () => air.close(),
        });
      } else if (bytes[0] === Gatt.Written) {
        writing?.resolve();
        writing = undefined;
      } else if (bytes[0] === Gatt.Indicate) {
        air.send(packet(Gatt.Confirm));
        indicated?.(data);
      } else if (bytes[0] === Gatt.Notify) indicated?.(data);
    };
  });
}
