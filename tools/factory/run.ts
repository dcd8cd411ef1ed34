// Makes a lot. Every code is in the journal, and then in devices.csv, before the first image is written.
import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { invalid, PakeError } from "../../modules/support/error.js";
import { buildStretcher } from "../build/stretcher.js";
import { progressBar } from "../io/progress.js";
import { addedColumns, csvLine } from "./formats.js";
import { JOURNAL, resume, rowsIn } from "./journal.js";
import { labelFile, LABELS_PER_FILE, labelsStart } from "./labels.js";
import { COLUMNS, type LotSettings, MAX_FAULTS, type Orders, ordersFrom, TABLE } from "./lot.js";
import type { PasscodeSet } from "./passcodes.js";
import { withPool } from "./pool.js";
import { LANES } from "./stretch.js";
import type { Batch } from "./worker.js";

const BATCH = 8 * LANES;

type Add = (text: string) => void;

async function writeDurably(path: string, flag: "a" | "w", fill: (add: Add) => Promise<void>): Promise<void> {
  const file = openSync(path, flag, 0o600);
  try {
    await fill((text) => writeFileSync(file, text));
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** The vector PBKDF2, if there are enough devices to gain by it. */
async function stretcherFor(devices: number): Promise<string | undefined> {
  try {
    return devices < LANES ? undefined : await buildStretcher();
  } catch (error) {
    console.error(`The faster PBKDF2 could not be built, so OpenSSL's is used: ${(error as Error).message}`);
    return undefined;
  }
}

/** Shows progress by the lines that pass. */
function counting(title: string, done: number, total: number, add: Add): Add {
  const progress = progressBar(title);
  return (text) => {
    add(text);
    done += text.split("\n").length - 1;
    progress(done, total);
  };
}

/** Checks what only cryptography can, such as each verifier against its passcode. It writes nothing. */
export async function checkOrders(
  orders: Orders,
  settings: LotSettings,
  placeOf: (index: number) => string,
): Promise<void> {
  const faults: string[] = [];
  function* batches(): Generator<Batch> {
    for (let from = 0; from < orders.count && faults.length < MAX_FAULTS; from += BATCH)
      yield { check: ordersFrom(orders, from, BATCH) };
  }
  let index = 0;
  function collect(text: string): void {
    for (const fault of text.split("\n").slice(0, -1)) {
      if (fault) faults.push(`${placeOf(index)}: ${fault}`);
      index++;
    }
  }
  const program = await stretcherFor(orders.count);
  await withPool({ ...settings, program }, Math.ceil(orders.count / BATCH), (spread) =>
    spread(batches(), counting("Checking codes", 0, orders.count, collect)),
  );
  if (faults.length) throw invalid(faults.slice(0, MAX_FAULTS).join("\n"));
}

function isAscii(orders: Orders): boolean {
  const isPlain = (cells: string[]): boolean => /^[\0-\x7f]*$/.test(cells.join());
  for (let index = 0; index < orders.count; index++) {
    const { serial, rest } = orders.at(index);
    if (!isPlain([serial, ...rest])) return false;
  }
  return isPlain(orders.more);
}

async function addTable(journal: string, orders: Orders, settings: LotSettings, add: Add): Promise<void> {
  const added = addedColumns(settings);
  // Excel reads UTF-8 only after a mark, which some programs stumble on.
  add((isAscii(orders) ? "" : "\ufeff") + csvLine([...COLUMNS, ...added.map(([name]) => name), ...orders.more]));
  let index = 0;
  for await (const rows of rowsIn(journal))
    add(
      rows.map((row) => csvLine([...row, ...added.map(([, cell]) => cell(row)), ...orders.at(index++).rest])).join(""),
    );
}

/** Takes a line for each device, and writes each file of labels once it is full. */
function labelWriter(devices: number, settings: LotSettings): Add {
  const waiting: string[] = [];
  let index = 0;
  const nextSize = (): number => Math.min(LABELS_PER_FILE, devices - index * LABELS_PER_FILE);
  return (text) => {
    waiting.push(...text.split("\n").slice(0, -1));
    for (; waiting.length && waiting.length >= nextSize(); index++) {
      const page = `${labelsStart(index, devices, settings)}${waiting.splice(0, LABELS_PER_FILE).join("\n")}\n`;
      writeFileSync(join(settings.out, labelFile(index)), page, { mode: 0o600, flush: true });
    }
  };
}

/** Adds the passcodes that the lot has already: those of its sheet, and those that an earlier run drew. */
async function addOwnPasscodes(taken: PasscodeSet, orders: Orders, journal: string): Promise<void> {
  for (let index = 0; index < orders.count; index++) {
    const { passcode } = orders.at(index);
    if (passcode !== undefined) taken.add(passcode);
  }
  for await (const rows of rowsIn(journal)) for (const [, passcode] of rows) taken.add(Number(passcode));
}

/** No passcode in `taken` is drawn, and none twice. Gives the number of devices that an earlier run had drawn. */
export async function makeLot(
  orders: Orders,
  settings: LotSettings,
  fingerprint: string,
  taken: PasscodeSet,
): Promise<number> {
  const { out } = settings;
  const { count } = orders;
  const [journal, table] = [join(out, JOURNAL), join(out, TABLE)];
  const resumed = await resume(out, fingerprint);
  if (resumed < count && existsSync(table))
    throw new PakeError(
      "DATA_CORRUPT",
      `${journal} has lost devices that devices.csv has: the codes there are the record`,
    );

  function* undrawn(): Generator<Batch> {
    for (let from = resumed; from < count; from += BATCH) yield { draw: ordersFrom(orders, from, BATCH) };
  }
  async function* drawn(): AsyncGenerator<Batch> {
    let from = 0;
    for await (const rows of rowsIn(journal)) {
      yield { write: ordersFrom(orders, from, rows.length), rows };
      from += rows.length;
    }
  }

  await addOwnPasscodes(taken, orders, journal);
  const program = await stretcherFor(count - resumed);
  await withPool({ ...settings, program, taken: taken.memory }, Math.ceil(count / BATCH), async (spread) => {
    await writeDurably(journal, "a", (add) => spread(undrawn(), counting("Drawing codes ", resumed, count, add)));
    await writeDurably(`${table}.partial`, "w", (add) => addTable(journal, orders, settings, add));
    renameSync(`${table}.partial`, table);
    await spread(drawn(), counting("Writing images", 0, count, labelWriter(count, settings)));
  });
  rmSync(journal);
  return resumed;
}
