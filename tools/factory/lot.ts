// What a lot is made from, and what is kept of each device.
export const MAX_DEVICES = 1_000_000;
/** How many faults of a sheet are named at once. */
export const MAX_FAULTS = 10;
export const TABLE = "devices.csv";
export const COLUMNS = [
  "serial",
  "passcode",
  "discriminator",
  "iterations",
  "salt",
  "verifier",
  "manual_code",
  "qr_code",
];

/** What is left out is drawn, or comes from the lot's settings. */
export interface Order {
  serial: string;
  passcode?: number;
  discriminator?: number;
  /** The discriminator's top four bits, where a manual code fixes them. */
  shortDiscriminator?: number;
  iterations?: number;
  /** In Base64, like the verifier. */
  salt?: string;
  verifier?: string;
  vendorId?: number;
  productId?: number;
}

export interface Entry extends Order {
  /** The cells that pass through. */
  rest: string[];
}

export interface Orders {
  count: number;
  /** The names of the columns that pass through. */
  more: string[];
  at(index: number): Entry;
}

/** In millimetres. */
export interface LabelSize {
  width: number;
  height: number;
}

/** The serials of devices that come without one. */
export interface Numbering {
  prefix: string;
  start: number;
  /** The least: a shorter number gets zeros in front. */
  digits: number;
}

export const FIRST_NUMBERING: Numbering = { prefix: "SN", start: 1, digits: 6 };

export interface LotSettings {
  out: string;
  suite: string;
  iterations: number;
  blocks: number;
  vendorId?: number;
  productId?: number;
  /** The address for Intel HEX. */
  hex?: number;
  /** The address for UF2. */
  uf2?: number;
  /** The maker's page, which each label's QR opens. */
  page?: string;
  /** Whether each image also has an SRP verifier, and each label the QR of Espressif's apps. */
  espressif?: boolean;
  /** For a roll: each label is then a page of this size. */
  label?: LabelSize;
  /** How many devices the earlier lots have, whose codes this one avoids. */
  earlierDevices?: number;
}

/** The cells of COLUMNS, without the codes for a verifier given alone. Those that pass through join them only in devices.csv. */
export type Row = string[];

/** The cells that pass through can be large, and no worker needs them. */
export function ordersFrom(orders: Orders, from: number, count: number): Order[] {
  return Array.from({ length: Math.min(count, orders.count - from) }, (_, i) => ({
    ...orders.at(from + i),
    rest: undefined,
  }));
}

export function countedSerial({ prefix, start, digits }: Numbering, index: number): string {
  return prefix + String(start + index).padStart(digits, "0");
}

export function countedOrders(count: number, numbering: Numbering): Orders {
  return { count, more: [], at: (index) => ({ serial: countedSerial(numbering, index), rest: [] }) };
}
