// Makes a lot. Every code is in the journal, and then in devices.csv, before the first image is written.
import { createHash } from "node:crypto";
import {
  closeSync,
  createReadStream,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { PakeError } from "../../modules/index.js";
import { buildStretcher } from "../build/stretcher.js";
import { progressBar } from "../progress.js";
import { csvLine, LABELS_START } from "./formats.js";
import { COLUMNS, type Entry, type LotSettings, type Order, type Orders, type Row } from "./lot.js";
import { withPool } from "./pool.js";
import { LANES } from "./stretch.js";
import type { Batch } from "./worker.js";

/** A line with the request's fingerprint, then a line of JSON a device. It is there only while the lot is unfinished. */
const JOURNAL = "unfinished.jsonl";
const BATCH = 8 * LANES;

/** Whole lines, a batch at a time. */
async function* linesOf(path: string): AsyncGenerator<string[]> {
  let rest = "";
  for await (const chunk of createReadStream(path, { encoding: "utf8", highWaterMark: 32_768 })) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop() as string;
    yield lines;
  }
}

async function* rowsIn(journal: string): AsyncGenerator<{ rows: Row[] }> {
  let skip = 1;
  for await (const lines of linesOf(journal)) {
    yield { rows: lines.slice(skip).map((line) => JSON.parse(line)) };
    skip = 0;
  }
}

/** Gives how many devices an earlier run of the same request has on record, and drops a line that it left torn. */
async function resume(out: string, fingerprint: string): Promise<number> {
  const journal = join(out, JOURNAL);
  let [count, size] = [0, 0];
  reading: for await (const lines of existsSync(journal) ? linesOf(journal) : [])
    for (const line of lines) {
      if (!count && line !== fingerprint)
        throw new PakeError(
          "ALREADY_EXISTS",
          `${out} holds an unfinished lot of other input or options: finish it with those, or choose another folder`,
        );
      if (line.includes("\0")) break reading;
      count++;
      size += Buffer.byteLength(line) + 1;
    }
  if (count) truncateSync(journal, size);
  else if (readdirSync(out).some((name) => /^(devices\.csv|labels\.html)$|\.(bin|hex)$/i.test(name)))
    throw new PakeError(
      "ALREADY_EXISTS",
      `${out} holds a lot already, and a lot is never overwritten: choose another folder`,
    );
  else writeFileSync(journal, `${fingerprint}\n`, { mode: 0o600 });
  return Math.max(0, count - 1);
}

async function writeDurably(
  path: string,
  flag: "a" | "w",
  fill: (add: (text: string) => void) => Promise<void>,
): Promise<void> {
  const file = openSync(path, flag, 0o600);
  try {
    await fill((text) => writeFileSync(file, text));
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** The cells that pass through can be large, and no worker needs them. */
function orderOf({ serial, passcode, discriminator }: Entry): Order {
  return { serial, passcode, discriminator };
}

function doWithout({ message }: Error): undefined {
  console.error(`The faster PBKDF2 could not be built, so OpenSSL's is used: ${message}`);
}

/** Gives the number of devices that an earlier run had drawn. */
export async function makeLot(orders: Orders, settings: LotSettings): Promise<number> {
  const { out, ...options } = settings;
  const { count, more } = orders;
  const [journal, table] = [join(out, JOURNAL), join(out, "devices.csv")];
  const hash = createHash("sha256").update(JSON.stringify([options, more]));
  let ascii = /^[\0-\x7f]*$/.test(more.join());
  for (let index = 0; index < count; index++) {
    const text = JSON.stringify(orders.at(index));
    hash.update(text);
    ascii &&= text.length === Buffer.byteLength(text);
  }
  const resumed = await resume(out, hash.digest("hex"));
  if (resumed < count && existsSync(table))
    throw new PakeError(
      "DATA_CORRUPT",
      `${journal} has lost devices that devices.csv has: the codes there are the record`,
    );

  function* undrawn(): Generator<Batch> {
    for (let from = resumed; from < count; from += BATCH)
      yield { orders: Array.from({ length: Math.min(BATCH, count - from) }, (_, i) => orderOf(orders.at(from + i))) };
  }
  const counting = (title: string, done: number, add: (text: string) => void): ((text: string) => void) => {
    const progress = progressBar(title);
    return (text) => (add(text), progress((done += text.split("\n").length - 1), count));
  };

  const program = count - resumed < LANES ? undefined : await buildStretcher().catch(doWithout);
  await withPool({ ...settings, program }, Math.ceil(count / BATCH), async (spread) => {
    await writeDurably(journal, "a", (add) => spread(undrawn(), counting("Drawing codes ", resumed, add)));
    await writeDurably(`${table}.partial`, "w", async (add) => {
      // Excel reads UTF-8 only after a mark, which some programs stumble on.
      add((ascii ? "" : "\ufeff") + csvLine([...COLUMNS, ...more]));
      let index = 0;
      for await (const { rows } of rowsIn(journal))
        add(rows.map((row) => csvLine([...row, ...orders.at(index++).rest])).join(""));
    });
    renameSync(`${table}.partial`, table);
    await writeDurably(
      join(out, "labels.html"),
      "w",
      (add) => (add(LABELS_START), spread(rowsIn(journal), counting("Writing images", 0, add))),
    );
  });
  rmSync(journal);
  return resumed;
}
