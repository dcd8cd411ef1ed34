import { mkdirSync } from "node:fs";
import { BLOCK_SIZE } from "../../hosts/simulator/board.js";
import { invalid } from "../../modules/support/error.js";
import { countedOrders, type LotSettings } from "../factory/lot.js";
import { makeLot } from "../factory/run.js";
import { chooseSuite } from "../suites.js";
import { unusableFile } from "../files.js";
import { withImageLock } from "./image-lock.js";
import { type JsonFlag, printResult } from "./output.js";

interface FactoryFlags extends JsonFlag, LotSettings {
  count?: number;
  input?: string;
  prefix: string;
}

export async function factoryCommand(flags: FactoryFlags): Promise<void> {
  const { count, input, prefix, out, suite, iterations, blocks, vendorId, productId, hex } = flags;
  if (!count && input === undefined) throw invalid("give --count or --input");
  if (!/^([a-z\d][\w-]{0,63})?$/i.test(prefix))
    throw invalid(
      "--prefix takes up to 64 letters, digits, hyphens and underscores, and starts with a letter or digit",
    );
  if (hex !== undefined && (hex % BLOCK_SIZE || hex + blocks * BLOCK_SIZE > 2 ** 32))
    throw invalid(`--hex must be a multiple of ${BLOCK_SIZE}, with the image below 4 GiB`);
  chooseSuite(suite);
  const orders =
    input === undefined
      ? countedOrders(count as number, prefix)
      : (await import("../factory/input.js")).readOrders(input);
  try {
    mkdirSync(out, { recursive: true, mode: 0o700 });
    const resumed = await withImageLock(out, () =>
      makeLot(orders, { out, suite, iterations, blocks, vendorId, productId, hex }),
    );
    printResult(
      flags,
      { out, devices: orders.count, resumed },
      `Wrote ${orders.count} devices to ${out}. Keep devices.csv safe: it holds their codes.`,
    );
  } catch (error) {
    throw unusableFile(out, error);
  }
}
