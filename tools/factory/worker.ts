// One core's share of a lot.
import { randomInt } from "node:crypto";
import { on } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { MemoryFlash, nodeHost } from "../../hosts/node/index.js";
import { BLOCK_SIZE } from "../../hosts/simulator/board.js";
import { groupDigits } from "../../modules/codes/manual.js";
import { Dispatcher } from "../../modules/driver/dispatch.js";
import { Secrets } from "../../modules/driver/secrets.js";
import { KeyStore, PakeError, provision, type Provisioned, type ProvisionOptions } from "../../modules/index.js";
import { espressifRecord } from "../../modules/provisioning/espressif.js";
import { drawLabel } from "../../modules/provisioning/provision.js";
import { checkEspressifPasscode, suitsEspressif } from "../../modules/session/espressif-code.js";
import { register } from "../../modules/session/suite.js";
import { Task } from "../../modules/support/task.js";
import { chooseSuite } from "../build/suites.js";
import { prepareLoading } from "../io/load-now.js";
import { intelHex } from "./formats.js";
import { label } from "./labels.js";
import type { LotSettings, Order, Row } from "./lot.js";
import { masks, registrationDriver } from "./openssl.js";
import { PasscodeSet } from "./passcodes.js";
import { Stretcher } from "./stretch.js";
import { uf2 } from "./uf2.js";

export interface WorkerSettings extends LotSettings {
  program?: string;
  /** The memory of a `PasscodeSet`: those that must not be drawn. */
  taken?: SharedArrayBuffer;
}
/** Each order gets a line in answer: its fault or nothing, its row as JSON, or its label once its image is written. */
export type Batch = { check: Order[] } | { draw: Order[] } | { write: Order[]; rows: Row[] };

await prepareLoading();
const settings = workerData as WorkerSettings;
const { out, blocks, hex, program, espressif } = settings;
const { suite } = chooseSuite(settings.suite);
const port = parentPort as MessagePort;
const taken = new PasscodeSet(settings.taken);
const stretcher = new Stretcher(program);
const host = { ...nodeHost, drivers: [stretcher, registrationDriver, ...nodeHost.drivers] };
const crypto = new Dispatcher(host);
const image = new Uint8Array(blocks * BLOCK_SIZE);

/** Mounting reads the whole image, which `MemoryFlash` would copy byte by byte. */
class ImageFlash extends MemoryFlash {
  override read(offset: number, into: Uint8Array): void {
    if (into.length <= 32) super.read(offset, into);
    else into.set(this.image.subarray(offset, offset + into.length));
  }
}

type Label = Omit<Provisioned, "verifier">;
const bytesOf = (text?: string): Buffer | undefined => (text ? Buffer.from(text, "base64") : undefined);
const base64Of = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64");

function optionsOf(order: Order): ProvisionOptions {
  const { shortDiscriminator: top } = order;
  return {
    suite,
    passcode: order.passcode,
    discriminator: order.discriminator ?? (top === undefined ? undefined : (top << 8) | randomInt(256)),
    salt: bytesOf(order.salt),
    verifier: bytesOf(order.verifier),
    iterations: order.iterations ?? settings.iterations,
    vendorId: order.vendorId ?? settings.vendorId,
    productId: order.productId ?? settings.productId,
  };
}

/** In Base64, for the labels that are there. */
async function verifiersOf(labels: (Label | undefined)[]): Promise<(string | undefined)[]> {
  const secrets = new Secrets(crypto.memory);
  const tasks = labels.map((made) => made && new Task(register(crypto, suite, made.passcode as number, made, secrets)));
  // Each goes as far as its PBKDF2, which waits for the others'.
  for (const task of tasks) task?.step();
  await stretcher.settle();
  const verifiers = tasks.map((task) => task && base64Of(task.finish()));
  secrets.release();
  return verifiers;
}

/** Fills `image`, with the very function that the provision command uses. */
function makeImage(options: ProvisionOptions): KeyStore {
  const keys = new KeyStore(host, new ImageFlash(image.fill(0xff)));
  provision(keys, { ...options, passcode: undefined });
  return keys;
}

async function check(orders: Order[]): Promise<string[]> {
  const faults = orders.map(() => "");
  masks.prepare(orders.flatMap(({ passcode, verifier }) => (passcode === undefined && bytesOf(verifier)) || []));
  const labels = orders.map((order, i) => {
    if (espressif && order.verifier && order.passcode === undefined) {
      faults[i] = "--espressif needs the passcode, because its verifier cannot be made from this one";
      return undefined;
    }
    try {
      if (espressif && order.passcode !== undefined) checkEspressifPasscode(crypto, order.passcode);
      const options = optionsOf(order);
      const made = drawLabel(crypto, options);
      if (order.verifier && order.passcode !== undefined) return made;
      if (order.verifier) makeImage(options);
    } catch (error) {
      if (!(error instanceof PakeError)) throw error;
      faults[i] =
        order.passcode === undefined && order.verifier
          ? `the verifier is none of this suite: ${error.message}`
          : error.message;
    }
    return undefined;
  });
  (await verifiersOf(labels)).forEach((verifier, i) => {
    if (verifier && verifier !== orders[i].verifier)
      faults[i] = `the verifier does not match the passcode, the salt and ${labels[i]?.iterations} iterations`;
  });
  return faults;
}

/** A spreadsheet would take a salt or verifier that starts with "+" for a formula, so it is drawn again if it can be. */
function isUnfit([, , , , salt, verifier]: Row, order: Order): boolean {
  if (!order.salt) return salt[0] === "+" || verifier[0] === "+";
  return verifier[0] === "+" && !order.verifier && order.passcode === undefined;
}

function drawLabelFor(order: Order): Label {
  const made = drawLabel(crypto, optionsOf(order));
  if (order.passcode !== undefined || made.passcode === undefined) return made;
  const isUsable = taken.add(made.passcode) && (!espressif || suitsEspressif(crypto, made.passcode));
  return isUsable ? made : drawLabelFor(order);
}

async function draw(orders: Order[]): Promise<Row[]> {
  const labels = orders.map(drawLabelFor);
  const verifiers = await verifiersOf(labels.map((made, i) => (orders[i].verifier ? undefined : made)));
  const rows = labels.map((made, i) => [
    orders[i].serial,
    ...[made.passcode ?? "", made.discriminator, made.iterations].map(String),
    base64Of(made.salt),
    (orders[i].verifier ?? verifiers[i]) as string,
    groupDigits(made.manualCode ?? ""),
    made.qrCode ?? "",
  ]);
  const unfit = [...rows.keys()].filter((i) => isUnfit(rows[i], orders[i]));
  if (unfit.length) (await draw(unfit.map((i) => orders[i]))).forEach((row, k) => (rows[unfit[k]] = row));
  return rows;
}

function write(order: Order, row: Row): string {
  const [serial, passcode, discriminator, , salt, verifier] = row;
  const srp = espressif ? espressifRecord(crypto, Number(passcode)) : undefined;
  makeImage({ ...optionsOf({ ...order, discriminator: Number(discriminator), salt, verifier }), srp });
  writeFileSync(join(out, `${serial}.bin`), image, { mode: 0o600 });
  if (hex !== undefined) writeFileSync(join(out, `${serial}.hex`), intelHex(image, hex), { mode: 0o600 });
  if (settings.uf2 !== undefined) writeFileSync(join(out, `${serial}.uf2`), uf2(image, settings.uf2), { mode: 0o600 });
  return label(row, settings);
}

async function answer(batch: Batch): Promise<string[]> {
  if ("check" in batch) return (await check(batch.check)).map((fault) => `${fault}\n`);
  if ("draw" in batch) return (await draw(batch.draw)).map((row) => `${JSON.stringify(row)}\n`);
  masks.prepare(batch.rows.map(([, , , , , verifier]) => Buffer.from(verifier, "base64")));
  return batch.rows.map((row, i) => write(batch.write[i], row));
}

for await (const [batch] of on(port, "message") as AsyncIterable<[Batch]>)
  port.postMessage((await answer(batch)).join(""));
