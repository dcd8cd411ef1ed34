// The text that a lot is written in: CSV and Intel HEX.
import { espressifQrOf } from "../../modules/provisioning/espressif.js";
import type { LotSettings, Row } from "./lot.js";
import { pageLink } from "./page-link.js";

/** An apostrophe keeps a spreadsheet from running a cell. */
export function csvLine(row: Row): string {
  const cells = row.map((cell) =>
    /^(\s*[=+\-@]|[\t\r])/.test(cell) && !/^-\d+(\.\d+)?$/.test(cell) ? `'${cell}` : cell,
  );
  return `${cells.map((cell) => (/[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(",")}\r\n`;
}

type Extras = Pick<LotSettings, "page" | "espressif">;
type Column = [name: string, cell: (row: Row) => string];

/** The columns of devices.csv that a flag adds. */
export const ADDED_BY = { page_link: "--page", espressif_qr: "--espressif" };

export function espressifQr([, passcode, discriminator]: Row): string {
  return espressifQrOf({ passcode: Number(passcode), discriminator: Number(discriminator) });
}

/** The columns that the settings add to devices.csv, each with its cell for a device. */
export function addedColumns({ page, espressif }: Extras): Column[] {
  const columns: Column[] = [];
  if (page) columns.push(["page_link", ([, , , , , , , qrCode]) => qrCode && pageLink(page, qrCode)]);
  if (espressif) columns.push(["espressif_qr", espressifQr]);
  return columns;
}

/** `address` is a multiple of 16. Erased bytes are there too, so that a programmer clears every block. */
export function intelHex(image: Uint8Array, address: number): string {
  const record = (type: number, offset: number, data: Iterable<number> & { length: number }): string => {
    const bytes = Buffer.from([data.length, offset >> 8, offset, type, ...data, 0]);
    bytes[bytes.length - 1] = -bytes.reduce((sum, byte) => sum + byte);
    return `:${bytes.toString("hex").toUpperCase()}\n`;
  };
  let text = "";
  for (let at = 0; at < image.length; at += 16, address += 16) {
    if (!at || !(address & 0xffff)) text += record(4, 0, [address >>> 24, address >>> 16]);
    text += record(0, address & 0xffff, image.subarray(at, at + 16));
  }
  return text + record(1, 0, []);
}
