// One core's share of a lot.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { MemoryFlash, nodeHost } from "../../hosts/node/index.js";
import { BLOCK_SIZE } from "../../hosts/simulated/board.js";
import { groupDigits } from "../../modules/commissioning/codes/manual.js";
import { drawCredential } from "../../modules/commissioning/provision.js";
import { Dispatcher } from "../../modules/driver/dispatch.js";
import { KeyStore, provision } from "../../modules/index.js";
import { chooseSuite } from "../suites.js";
import { intelHex, label } from "./formats.js";
import type { LotSettings, Order, Row } from "./lot.js";
import { registrationDriver } from "./openssl.js";

/** Orders are answered with a line of JSON for each row, and rows with their labels once the images are written. */
export type Batch = { orders: Order[] } | { rows: Row[] };

const { out, blocks, hex, ...settings } = workerData as LotSettings;
const common = { ...settings, suite: chooseSuite(settings.suite).suite };
const host = { ...nodeHost, drivers: [registrationDriver, ...nodeHost.drivers] };
const crypto = new Dispatcher(host);
const image = new Uint8Array(blocks * BLOCK_SIZE);

function draw(order: Order): Row {
  const made = drawCredential(crypto, { ...common, passcode: order.passcode, discriminator: order.discriminator });
  const base64 = [made.salt, made.verifier].map((bytes) => Buffer.from(bytes).toString("base64"));
  // A spreadsheet would take such a cell for a formula.
  if (base64.some((text) => text[0] === "+")) return draw(order);
  const numbers = [made.passcode, made.discriminator, made.iterations].map(String);
  return [
    order.serial,
    ...numbers,
    ...base64,
    groupDigits(made.manualCode as string),
    made.qrCode as string,
    ...order.rest,
  ];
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

parentPort?.on("message", (batch: Batch) =>
  parentPort?.postMessage(
    ("orders" in batch ? batch.orders.map((order) => `${JSON.stringify(draw(order))}\n`) : batch.rows.map(write)).join(
      "",
    ),
  ),
);
