// What a device shows over Bluetooth while its window is open, or while it stays connectable for its owners.
import { constant, encodeText, pack } from "../support/bytes.js";
import type { Identity } from "./link.js";

export const BleUuid = Object.freeze({
  /** Our own, so that phones do not offer the device as a Matter product. */
  SERVICE: "7c9a5e10-3b6f-4d52-9a41-78732d70616b",
  MATTER_SERVICE: "0000fff6-0000-1000-8000-00805f9b34fb",
  /** The commissioner writes to C1, and gets indications from C2. */
  C1: "18ee2ef5-263d-4559-959f-4f9c429f9d11",
  C2: "18ee2ef5-263d-4559-959f-4f9c429f9d12",
  /** In place of both, where both ends have it: writes without response, and notifications. */
  FAST: "7c9a5e11-3b6f-4d52-9a41-78732d70616b",
});

/** As they are sent, with the lowest byte first. */
const OUR_UUID = constant("6b61702d7378419a524d6f3b105e9a7c");
const MATTER_UUID = constant("f6ff");

const enum Type {
  Flags = 0x01,
  Services16 = 0x03,
  Services128 = 0x07,
  Name = 0x09,
  ServiceData16 = 0x16,
  ServiceData128 = 0x21,
}

/** Records by their AD type. Each of the two fits 31 bytes. */
export interface Advertisement {
  readonly data: Readonly<Record<number, Uint8Array>>;
  readonly scanResponse: Readonly<Record<number, Uint8Array>>;
}

/** The discriminator is in the name too, since that is what every browser can filter by. */
export function nameFor(discriminator: number): string {
  const digits = "0123456789ABCDEF";
  return `PAKE-${digits[discriminator >> 8]}${digits[(discriminator >> 4) & 15]}${digits[discriminator & 15]}`;
}

export function advertisementFor(
  { discriminator, vendorId, productId }: Identity,
  asMatter: boolean,
  windowOpen = true,
): Advertisement {
  const uuid = asMatter ? MATTER_UUID : OUR_UUID;
  // Matter's layout, with either UUID. Its first byte is 0 for a device that can be commissioned.
  const identity = pack(uuid, 1, windowOpen ? 0 : 1, 2, discriminator, 2, vendorId, 2, productId, 1, 0);
  const data: Record<number, Uint8Array> = {};
  data[Type.Flags] = pack(1, 0x06);
  data[asMatter ? Type.Services16 : Type.Services128] = uuid;
  data[Type.Name] = encodeText(nameFor(discriminator));
  if (!asMatter) return { data, scanResponse: { [Type.ServiceData128]: identity } };
  data[Type.ServiceData16] = identity;
  return { data, scanResponse: {} };
}

function identityIn({ data, scanResponse }: Advertisement): Uint8Array {
  return data[Type.ServiceData16]?.subarray(2) ?? scanResponse[Type.ServiceData128].subarray(16);
}

export function discriminatorIn(advertisement: Advertisement): number {
  const identity = identityIn(advertisement);
  return (identity[1] | (identity[2] << 8)) & 0xfff;
}
