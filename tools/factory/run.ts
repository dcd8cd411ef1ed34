// Makes a lot. Every code is in the journal, and then in devices.csv, before the first image is written.
import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { invalid, PakeError } from "../../modules/support/error.js";
import { buildStretcher } from "../build/stretcher.js";
import { progressBar } from "../io/progress.js";
import { addedColumns, csvLine, LABELS_START } from "./formats.js";
import { fingerprintOf, JOURNAL, resume, rowsIn } from "./journal.js";
import { COLUMNS, type LotSettings, MAX_FAULTS, type Orders, ordersFrom } from "./lot.js";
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

/** Gives the number of devices that an earlier run had drawn. */
export async function makeLot(orders: Orders, settings: LotSettings): Promise<number> {
  const { out } = settings;
  const { count } = orders;
  const [journal, table] = [join(out, JOURNAL), join(out, "devices.csv")];
  const resumed = await resume(out, fingerprintOf(orders, settings));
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

  const program = await stretcherFor(count - resumed);
  await withPool({ ...settings, program }, Math.ceil(count / BATCH), async (spread) => {
    await writeDurably(journal, "a", (add) => spread(undrawn(), counting("Drawing codes ", resumed, count, add)));
    await writeDurably(`${table}.partial`, "w", (add) => addTable(journal, orders, settings, add));
    renameSync(`${table}.partial`, table);
    await writeDurably(join(out, "labels.html"), "w", (add) => {
      add(LABELS_START);
      return spread(drawn(), counting("Writing images", 0, count, add));
    });
  });
  rmSync(journal);
  return resumed;
}
