import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { BLOCK_SIZE } from "../../hosts/simulator/board.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { MIN_ITERATIONS } from "../../modules/wire/pase.js";
import { chooseSuite } from "../build/suites.js";
import { chosenColumns } from "../factory/columns.js";
import {
  type EarlierLots,
  numberingAfter,
  overlappingLots,
  readEarlierLots,
  refuseRepeats,
} from "../factory/earlier-lots.js";
import { ADDED_BY, addedColumns } from "../factory/formats.js";
import type { SheetOrders } from "../factory/input.js";
import { fingerprintOf, JOURNAL, unfinishedLot } from "../factory/journal.js";
import { checkLabelSize, labelFiles, LABELS_PER_FILE } from "../factory/labels.js";
import { countedOrders, FIRST_NUMBERING, type LotSettings, type Numbering, type Orders } from "../factory/lot.js";
import { checkOrders, makeLot } from "../factory/run.js";
import { UF2_END, UF2_START } from "../factory/uf2.js";
import { unusableFile } from "../io/files.js";
import { printable, shellWord, tell } from "../io/terminal.js";
import { withImageLock } from "./image-lock.js";
import { adviseOnInterrupt } from "./interrupt.js";
import { type JsonFlag, printResult } from "./output.js";

interface FactoryFlags extends JsonFlag, Omit<LotSettings, "iterations"> {
  count?: number;
  input?: string;
  prefix?: string;
  start?: number;
  after?: string[];
  iterations?: number;
  column?: string[];
  encoding?: string;
  sheet?: string;
  sharedCodes?: boolean;
}

interface AnyOrders extends Orders, Partial<Omit<SheetOrders, keyof Orders>> {
  /** That of the unfinished lot, if an earlier version read the sheet otherwise. */
  fingerprint?: string;
}

/** For how many devices each thing is drawn, and how many come with a verifier, or with nothing else. */
type Tally = Record<"passcodes" | "discriminators" | "salts" | "verifiers" | "codeless", number>;

const RESUME = "run the same command again, and the lot goes on with the same codes";

function checkFlags({ count, input, prefix = "", hex, uf2, blocks, suite }: FactoryFlags): void {
  if (!count && input === undefined) throw invalid("give --count or --input");
  if (!/^([a-z\d][\w-]{0,63})?$/i.test(prefix))
    throw invalid(
      "--prefix takes up to 64 letters, digits, hyphens and underscores, and starts with a letter or digit",
    );
  if (hex !== undefined && (hex % BLOCK_SIZE || hex + blocks * BLOCK_SIZE > 2 ** 32))
    throw invalid(`--hex must be a multiple of ${BLOCK_SIZE}, with the image below 4 GiB`);
  if (uf2 !== undefined && (uf2 % BLOCK_SIZE || uf2 < UF2_START || uf2 + blocks * BLOCK_SIZE > UF2_END))
    throw invalid(
      `--uf2 must be a multiple of ${BLOCK_SIZE}, with the image between the nRF52840's SoftDevice and its bootloader's data (0x27000 to 0xEF000): the key slots are usually at 0xDB000`,
    );
  chooseSuite(suite);
}

function numberingFor({ prefix, start, after }: FactoryFlags, earlier: EarlierLots): Numbering {
  const numbering = after ? numberingAfter(earlier, prefix) : FIRST_NUMBERING;
  return { ...numbering, prefix: prefix ?? numbering.prefix, start: start ?? numbering.start };
}

/** It is no error, because lots of different products may share their serials. */
function warnOfOverlap(lots: string[]): void {
  if (!lots.length) return;
  const named = lots.slice(0, 3).join(", ") + (lots.length > 3 ? ` and ${lots.length - 3} more` : "");
  tell(`Warning: this lot repeats serials of ${named}.`);
  tell("To go on from an earlier lot, make this one again in another folder, with --after LOT or --start N.");
}

function tally(orders: Orders): Tally {
  const counts = { passcodes: 0, discriminators: 0, salts: 0, verifiers: 0, codeless: 0 };
  for (let index = 0; index < orders.count; index++) {
    const { passcode, discriminator, salt, verifier } = orders.at(index);
    if (passcode === undefined) counts[verifier ? "codeless" : "passcodes"]++;
    if (discriminator === undefined) counts.discriminators++;
    if (!salt) counts.salts++;
    if (verifier) counts.verifiers++;
  }
  return counts;
}

/** Reads the sheet, and checks it unless it is that of an unfinished lot, which was checked when it began. */
async function ordersInSheet(
  path: string,
  flags: FactoryFlags,
  settings: LotSettings,
  earlier: EarlierLots,
): Promise<AnyOrders> {
  const unfinished = await unfinishedLot(settings.out);
  const isBegun = (orders: Orders): boolean => !!unfinished && fingerprintOf(orders, settings) === unfinished;
  const { readOrders } = await import("../factory/input.js");
  const numbering = (): Numbering => numberingFor(flags, earlier);
  const options = { ...flags, chosen: chosenColumns(flags.column ?? []), numbering };
  const reading = readOrders(path, { ...options, tell });
  if (unfinished) {
    if (await reading.then(isBegun, () => false)) return reading;
    // An earlier version misread some workbooks' dates.
    if (await readOrders(path, { ...options, formerDates: true }).then(isBegun, () => false))
      return { ...(await reading), fingerprint: unfinished };
    const begun = (await import("../factory/first-reading.js")).firstReading(path, isBegun);
    if (begun) {
      tell("This lot is finished as it was begun, from the columns named serial, passcode and discriminator alone.");
      tell("Compare devices.csv with any labels that were printed from the sheet.");
      return begun;
    }
  }
  const orders = await reading;
  if (flags.start !== undefined && orders.columns.serial)
    throw invalid(`--start numbers devices that have no serials, and ${path} has them: leave it out`);
  const [clash] = addedColumns(settings).find(([name]) => orders.more.includes(name)) ?? [];
  if (clash) throw invalid(`${path} has a column "${clash}", which the lot gets anew: remove or rename it`);
  for (const [name, flag] of Object.entries(ADDED_BY))
    if (orders.more.includes(name)) tell(`The column "${name}" only passes through: this lot is made without ${flag}.`);
  const { salts, passcodes } = tally(orders);
  if (salts < orders.count || (settings.espressif && passcodes < orders.count))
    await checkOrders(orders, settings, orders.placeOf);
  return orders;
}

function describe(
  { count, columns, sheet, more, at }: AnyOrders,
  counts: Tally,
  { out, after = [] }: FactoryFlags,
): string {
  const afterAll = [...after, out].map((lot) => `--after ${shellWord(lot)}`).join(" ");
  const labels = labelFiles(count);
  const some = (n: number, noun: string): string => `${n} ${noun}${n === 1 ? "" : "s"}`;
  const taken = Object.entries(columns ?? {}).map(([field, header]) => `"${header}" as the ${field}`);
  const passed = more.filter((name) => !Object.values(columns ?? {}).includes(name)).map((name) => `"${name}"`);
  const checked = counts.verifiers - counts.codeless;
  return [
    columns && `Took ${taken.join(", ")}${sheet === undefined ? "" : `, from the sheet "${sheet}"`}.`,
    columns && !columns.serial && "The sheet has no serials, so the devices are numbered.",
    passed.length && `Passed through ${passed.join(", ")}.`,
    `Drew ${some(counts.passcodes, "passcode")}, ${some(counts.discriminators, "discriminator")} and ${some(counts.salts, "salt")}.`,
    checked && `Checked ${some(checked, "verifier")}, each against its passcode.`,
    counts.codeless &&
      `Took ${some(counts.codeless, "verifier")} without a passcode. Such a device is not checked, and gets no code or label here.`,
    `Wrote ${some(count, "device")} to ${out}. Keep devices.csv safe: it holds their codes.`,
    labels.length > 1 &&
      `The labels are in ${labels.length} files of up to ${LABELS_PER_FILE}, from ${labels[0]} to ${labels.at(-1)}.`,
    !columns?.serial &&
      `The serials are ${at(0).serial} to ${at(count - 1).serial}. To go on from there, give the next lot ${afterAll}.`,
  ]
    .flatMap((line) => (line ? printable(line) : []))
    .join("\n");
}

export async function factoryCommand(flags: FactoryFlags): Promise<void> {
  checkFlags(flags);
  const { count, input, out, suite, blocks, vendorId, productId, hex, uf2, page, espressif, label } = flags;
  const iterations = flags.iterations ?? MIN_ITERATIONS;
  const settings: LotSettings = {
    out,
    suite,
    iterations,
    blocks,
    vendorId,
    productId,
    hex,
    uf2,
    page,
    espressif,
    label,
  };
  checkLabelSize(settings);
  adviseOnInterrupt(RESUME);
  try {
    const earlier = await readEarlierLots(flags.after ?? [], out);
    if (flags.after) settings.earlierDevices = earlier.lotOf.size;
    const orders: AnyOrders =
      input === undefined
        ? countedOrders(count as number, numberingFor(flags, earlier))
        : await ordersInSheet(input, flags, settings, earlier);
    if (flags.after) refuseRepeats(orders, earlier, flags.sharedCodes);
    mkdirSync(out, { recursive: true, mode: 0o700 });
    const fingerprint = orders.fingerprint ?? fingerprintOf(orders, settings);
    const resumed = await withImageLock(out, () => makeLot(orders, settings, fingerprint, earlier.passcodes));
    const counts = tally(orders);
    const { passcodes, discriminators, salts } = counts;
    const result = {
      out,
      devices: orders.count,
      resumed,
      drawn: { passcodes, discriminators, salts },
      columns: orders.columns,
      sheet: orders.sheet,
      firstSerial: orders.at(0).serial,
      lastSerial: orders.at(orders.count - 1).serial,
      overlaps: orders.columns?.serial ? [] : overlappingLots(orders, out),
      labels: labelFiles(orders.count),
    };
    printResult(flags, result, describe(orders, counts, flags));
    warnOfOverlap(result.overlaps);
  } catch (error) {
    const worded = unusableFile(out, error);
    if (worded === error || !(worded instanceof PakeError) || !existsSync(join(out, JOURNAL))) throw worded;
    throw new PakeError(worded.code, `${worded.message}\nThe lot is unfinished. When that is mended, ${RESUME}.`);
  }
}
