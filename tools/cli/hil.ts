import { writeFileSync } from "node:fs";
import { invalid } from "../../modules/support/error.js";
import { AgentClient } from "../hil/client.js";
import { type Line, withEmulatedBoard, withSerialPort } from "../hil/line.js";
import { asJUnit, asTables, count } from "../hil/report.js";
import { type HilResults, runHil } from "../hil/run.js";
import { unusableFile } from "../io/files.js";
import { type DriverName, TARGET_NAMES, type XsTarget } from "../simulator/xs.js";
import { type JsonFlag, printResult } from "./output.js";

export interface HilFlags extends JsonFlag {
  serial?: string;
  baud: number;
  target?: XsTarget;
  driver?: DriverName;
  junit?: string;
  force?: boolean;
}

export async function hilCommand(flags: HilFlags): Promise<void> {
  const { serial, target, driver = "native", junit } = flags;
  if (serial === undefined && !target) throw invalid("give --serial for a board, or --target for an emulated one");
  const run = (line: Line): Promise<HilResults> => runHil(new AgentClient(line), flags.force === true);
  const results = await (target
    ? withEmulatedBoard(target, driver, run)
    : withSerialPort(serial as string, flags.baud, run));

  const where = target ? TARGET_NAMES[target] : `whatever is on ${serial}`;
  const [passed, declined, failed] = (["passed", "declined", "failed"] as const).map((outcome) =>
    count(results.checks, outcome),
  );
  printResult(flags, { ranOn: where, passed, declined, failed, ...results }, asTables(where, results));
  try {
    if (junit !== undefined) writeFileSync(junit, asJUnit(where, results));
  } catch (error) {
    throw unusableFile(junit as string, error);
  }
  if (failed) throw new Error(`${failed} of ${results.checks.length} checks failed`);
}
