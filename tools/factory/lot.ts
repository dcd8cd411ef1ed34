// What a lot is made from, and what is kept of each device.
export const MAX_DEVICES = 1_000_000;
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

export interface Order {
  serial: string;
  passcode?: number;
  discriminator?: number;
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

export interface LotSettings {
  out: string;
  suite: string;
  iterations: number;
  blocks: number;
  vendorId?: number;
  productId?: number;
  /** The address for Intel HEX. */
  hex?: number;
}

/** The cells of COLUMNS. Those that pass through join them only in devices.csv. */
export type Row = string[];

export function countedOrders(count: number, prefix: string): Orders {
  return { count, more: [], at: (index) => ({ serial: prefix + String(index + 1).padStart(6, "0"), rest: [] }) };
}
