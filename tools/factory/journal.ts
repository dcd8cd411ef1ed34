// The record of an unfinished lot: a line with the request's fingerprint, then a line of JSON for each device.
import { createHash } from "node:crypto";
import { createReadStream, existsSync, readdirSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PakeError } from "../../modules/support/error.js";
import type { LotSettings, Orders, Row } from "./lot.js";

export const JOURNAL = "unfinished.jsonl";

/** Earlier versions' journals depend on this order of the settings, and on those left out adding nothing. */
export function fingerprintOf(orders: Orders, settings: LotSettings): string {
  const { suite, iterations, blocks, vendorId, productId, hex, page, espressif, uf2, label, earlierDevices } = settings;
  const options = { suite, iterations, blocks, vendorId, productId, hex, page, espressif, uf2, label, earlierDevices };
  const hash = createHash("sha256").update(JSON.stringify([options, orders.more]));
  for (let index = 0; index < orders.count; index++) hash.update(JSON.stringify(orders.at(index)));
  return hash.digest("hex");
}

/** Whole lines, a batch at a time. */
async function* linesOf(path: string): AsyncGenerator<string[]> {
  let rest = "";
  for await (const chunk of createReadStream(path, { encoding: "utf8", highWaterMark: 32_768 })) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop() as string;
    yield lines;
  }
}

/** The fingerprint of the unfinished lot in a folder, if there is one. */
export async function unfinishedLot(out: string): Promise<string | undefined> {
  if (existsSync(join(out, JOURNAL))) for await (const [first] of linesOf(join(out, JOURNAL))) return first;
  return undefined;
}

export async function* rowsIn(journal: string): AsyncGenerator<Row[]> {
  let skip = 1;
  for await (const lines of linesOf(journal)) {
    yield lines.slice(skip).map((line) => JSON.parse(line));
    skip = 0;
  }
}

/** Gives how many devices an earlier run of the same request has on record, and drops a line that it left torn. */
export async function resume(out: string, fingerprint: string): Promise<number> {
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
  else if (readdirSync(out).some((name) => /^(devices\.csv|labels(-\d+)?\.html)$|\.(bin|hex|uf2)$/i.test(name)))
    throw new PakeError(
      "ALREADY_EXISTS",
      `${out} holds a lot already, and a lot is never overwritten: choose another folder`,
    );
  else writeFileSync(journal, `${fingerprint}\n`, { mode: 0o600 });
  return Math.max(0, count - 1);
}
