// One core's share of a lot.
import { on } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { MemoryFlash, nodeHost } from "../../hosts/node/index.js";
import { BLOCK_SIZE } from "../../hosts/simulator/board.js";
import { groupDigits } from "../../modules/commissioning/codes/manual.js";
import { drawLabel } from "../../modules/commissioning/provision.js";
import { register } from "../../modules/commissioning/suite.js";
import { Dispatcher } from "../../modules/driver/dispatch.js";
import { Secrets } from "../../modules/driver/secrets.js";
import { KeyStore, provision } from "../../modules/index.js";
import { Task } from "../../modules/support/task.js";
import { chooseSuite } from "../suites.js";
import { intelHex, label } from "./formats.js";
import type { LotSettings, Order, Row } from "./lot.js";
import { registrationDriver } from "./openssl.js";
import { Stretcher } from "./stretch.js";

export type WorkerSettings = LotSettings & { program?: string };
/** Orders are answered with a line of JSON for each row, and rows with their labels once the images are written. */
export type Batch = { orders: Order[] } | { rows: Row[] };

const { out, blocks, hex, program, ...settings } = workerData as WorkerSettings;
const common = { ...settings, suite: chooseSuite(settings.suite).suite };
const port = parentPort as MessagePort;
const stretcher = new Stretcher(program);
const host = { ...nodeHost, drivers: [stretcher, registrationDriver, ...nodeHost.drivers] };
const crypto = new Dispatcher(host);
const image = new Uint8Array(blocks * BLOCK_SIZE);

async function draw(orders: Order[]): Promise<Row[]> {
  const secrets = new Secrets(crypto.memory);
  const started = orders.map(({ passcode, discriminator }) => {
    const made = drawLabel(crypto, { ...common, passcode, discriminator });
    const task = new Task(register(crypto, common.suite, made.passcode as number, made, secrets));
    // As far as its PBKDF2, which waits for the others'.
    task.step();
    return { made, task };
  });
  await stretcher.settle();
  const rows = started.map(({ made, task }, i) => [
    orders[i].serial,
    ...[made.passcode, made.discriminator, made.iterations].map(String),
    ...[made.salt, task.finish()].map((bytes) => Buffer.from(bytes).toString("base64")),
    groupDigits(made.manualCode as string),
    made.qrCode as string,
  ]);
  secrets.release();
  // A spreadsheet would take such a salt or verifier for a formula.
  const unfit = rows.flatMap(([, , , , salt, verifier], i) => (salt[0] === "+" || verifier[0] === "+" ? [i] : []));
  if (unfit.length) (await draw(unfit.map((i) => orders[i]))).forEach((row, k) => (rows[unfit[k]] = row));
  return rows;
}

function write(row: Row): string {
  const [serial, , discriminator, , salt, verifier] = row;
  const keys = new KeyStore(host, new MemoryFlash(image.fill(0xff)));
  provision(keys, {
    ...common,
    discriminator: Number(discriminator),
    salt: Buffer.from(salt, "base64"),
    verifier: Buffer.from(verifier, "base64"),
  });
  writeFileSync(join(out, `${serial}.bin`), image, { mode: 0o600 });
  if (hex !== undefined) writeFileSync(join(out, `${serial}.hex`), intelHex(image, hex), { mode: 0o600 });
  return label(row);
}

for await (const [batch] of on(port, "message") as AsyncIterable<[Batch]>) {
  const lines =
    "orders" in batch ? (await draw(batch.orders)).map((row) => `${JSON.stringify(row)}\n`) : batch.rows.map(write);
  port.postMessage(lines.join(""));
}
