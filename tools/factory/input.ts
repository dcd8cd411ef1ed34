// Turns the factory's spreadsheet into orders, and checks all of it.
import { checkRange, invalid } from "../../modules/support/error.js";
import { bare } from "./bare.js";
import { type Common, isTotal, orderIn, serialKey } from "./cells.js";
import { type Field, placeColumns, type Places, plain } from "./columns.js";
import {
  COLUMNS,
  countedSerial,
  type Entry,
  FIRST_NUMBERING,
  MAX_DEVICES,
  MAX_FAULTS,
  type Numbering,
  type Order,
  type Orders,
} from "./lot.js";
import { readTable, type Table, type TableOptions } from "./table.js";

const SAMPLE_SIZE = 200;
/** devices.csv has no column of its own for these, so they stay among those that pass through. */
const KEPT: Field[] = ["vendor-id", "product-id"];

export interface InputOptions extends TableOptions, Common {
  /** For the serials of a sheet that has none. */
  numbering?(): Numbering;
  sharedCodes?: boolean;
}

export interface SheetOrders extends Orders {
  /** The header that each field was taken from. */
  columns: Partial<Record<Field, string>>;
  sheet?: string;
  /** Says where an order came from, to begin a message. */
  placeOf(index: number): string;
}

/** Finds a serial, or a whole code, that an earlier row has. */
function duplicateFinder(sharedCodes = false): (order: Order, row: number) => void {
  const rowOf = new Map<string, number>();
  return ({ serial, passcode, verifier, discriminator, shortDiscriminator }, row) => {
    const name = serialKey(serial);
    if (rowOf.has(name)) throw invalid(`the serial ${serial} is a duplicate of row ${rowOf.get(name)}`);
    rowOf.set(name, row);
    if (sharedCodes || (passcode ?? verifier) === undefined || (discriminator ?? shortDiscriminator) === undefined)
      return;
    const code = `/${passcode ?? verifier}/${discriminator}/${shortDiscriminator}`;
    if (rowOf.has(code))
      throw invalid(
        `its passcode and discriminator are a duplicate of row ${rowOf.get(code)}, so one label would open both devices: change one, or give --shared-codes`,
      );
    rowOf.set(code, row);
  };
}

function sampleOf({ rows, headerAt }: Table, column: number): string[] {
  const cells: string[] = [];
  for (let at = headerAt + 1; at < rows.length && cells.length < SAMPLE_SIZE; at++)
    if (rows[at][column]?.trim()) cells.push(bare(rows[at][column]));
  return cells;
}

/** Gives the fields' places, and the columns that pass through. */
function readHeader(table: Table, { chosen, tell = () => {} }: InputOptions): { places: Places; rest: number[] } {
  const header = table.rows[table.headerAt];
  const samples = header.map((_, column) => sampleOf(table, column));
  const places = placeColumns(header, (column) => samples[column], chosen, tell);
  const taken = Object.entries(places).flatMap(([field, column]) => (KEPT.includes(field as Field) ? [] : column));
  const rest = [...header.keys()].filter((at) => !taken.includes(at) && (header[at].trim() || samples[at].length));
  const clash = rest.find((column) => COLUMNS.map(plain).includes(plain(header[column])));
  if (clash !== undefined)
    throw invalid(`the column "${header[clash].trim()}" is not used, and devices.csv has one of that name: rename it`);
  if (places.serial === undefined && chosen.serial !== "" && rest.some((at) => !Object.values(places).includes(at)))
    throw invalid(
      'there is no column named "serial": name it with --column serial=HEADER, or give --column serial= to have the devices numbered',
    );
  return { places, rest };
}

/** A sentence below the table, where the serials have no spaces. */
function isRemark(row: string[], serial: string, earlier: Entry[]): boolean {
  const isAlone = row.filter((cell) => cell.trim()).length === 1;
  return isAlone && /^(#|\/\/) |\S\s+\S+\s+\S/.test(serial) && !!earlier.length && !/\s/.test(earlier[0].serial);
}

export async function readOrders(path: string, options: InputOptions): Promise<SheetOrders> {
  const table = await readTable(path, options);
  const { rows, headerAt, name: sheet } = table;
  const header = rows[headerAt];
  const where = (at: number): string => `${path}, ${sheet === undefined ? "" : `sheet "${sheet}", `}row ${at + 1}`;
  let layout;
  try {
    layout = readHeader(table, options);
  } catch (error) {
    throw invalid(`${where(headerAt)}: ${(error as Error).message}`);
  }
  const { places, rest } = layout;
  const fields = Object.entries(places) as [Field, number][];
  const numbering = (places.serial === undefined && options.numbering?.()) || FIRST_NUMBERING;

  const orders: Entry[] = [];
  const origins: number[] = [];
  const faults: string[] = [];
  const refuseDuplicate = duplicateFinder(options.sharedCodes);
  function orderAt(at: number): Order {
    const row = rows[at];
    const cells: Partial<Record<Field, string>> = { serial: countedSerial(numbering, orders.length) };
    for (const [field, column] of fields) cells[field] = bare(row[column]);
    const first = bare(row.find((cell) => cell.trim()));
    const serial = cells.serial as string;
    if (isTotal(serial) || (!serial && isTotal(first)) || (places.serial === undefined && isTotal(first)))
      throw invalid(`"${isTotal(serial) ? serial : first}" is a total, not a device: remove the row`);
    if (fields.every(([field, column]) => cells[field] === bare(header[column])))
      throw invalid("it repeats the header: remove the row");
    if (isRemark(row, serial, orders)) throw invalid("it is a remark, not a device: remove the row");
    if (row.slice(header.length).some((cell) => cell.trim()))
      throw invalid("it has more cells than the header: put a cell that holds the delimiter in quotes");
    const [dated] = fields.find(([, column]) => table.isDate?.(at, column)) ?? [];
    if (dated)
      throw invalid(`a spreadsheet has made a date of the ${dated}: format the column as text, and enter it again`);
    const order = orderIn(cells, options);
    refuseDuplicate(order, at + 1);
    return order;
  }
  for (let at = headerAt + 1; at < rows.length && faults.length < MAX_FAULTS; at++) {
    if (rows[at].every((cell) => !bare(cell))) continue;
    try {
      orders.push({ ...orderAt(at), rest: rest.map((column) => rows[at][column] ?? "") });
      origins.push(at);
    } catch (error) {
      faults.push(`${where(at)}: ${(error as Error).message}`);
    }
  }
  if (faults.length) throw invalid(faults.join("\n"));
  if (!orders.length) throw invalid(`${where(headerAt)}: there is a header, but no rows of devices below it`);
  checkRange(`the number of devices in ${path}`, orders.length, 1, MAX_DEVICES);
  return {
    count: orders.length,
    more: rest.map((column) => header[column].trim()),
    at: (index) => orders[index],
    columns: Object.fromEntries(fields.map(([field, column]) => [field, bare(header[column])])),
    sheet,
    placeOf: (index) => where(origins[index]),
  };
}
