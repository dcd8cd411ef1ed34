// The rounds of J-PAKE as Thread and TLS encode them: each key, commitment and proof after a one-byte length.
import { concat, constant } from "../support/bytes.js";
import { invalid } from "../support/error.js";
import { freezeGenerators, type Script, Task, type Work } from "../support/task.js";
import type { PakeOperation } from "./operation.js";
import { PakeStep } from "./protocol.js";

/** The server's second round starts by naming the curve. */
const P256_PARAMETERS = constant("030017");

export type ThreadRound = "one" | "client two" | "server two";

function stepsIn(round: ThreadRound): number[] {
  const key = [PakeStep.KEY_SHARE, PakeStep.ZK_PUBLIC, PakeStep.ZK_PROOF];
  return round === "one" ? [...key, ...key] : key;
}

export function* writeRound(operation: PakeOperation, round: ThreadRound): Script<Uint8Array> {
  yield operation;
  const parts = round === "server two" ? [P256_PARAMETERS] : [];
  for (const step of stepsIn(round)) {
    let bytes = operation.output(step);
    while (!bytes[0] && bytes.length > 1) bytes = bytes.subarray(1);
    parts.push(Uint8Array.of(bytes.length), bytes);
  }
  return concat(...parts);
}

export function* readRound(operation: PakeOperation, round: ThreadRound, bytes: Uint8Array): Script<void> {
  let at = round === "server two" ? P256_PARAMETERS.length : 0;
  const fields = stepsIn(round).map((step) => [step, bytes.subarray(at + 1, (at += 1 + bytes[at]))] as const);
  if (at !== bytes.length || (round === "server two" && P256_PARAMETERS.some((byte, i) => byte !== bytes[i]))) {
    operation.abort();
    throw invalid("the J-PAKE round is cut short, too long, or for another curve");
  }
  for (const [step, field] of fields) {
    yield operation;
    operation.beginInput(step, field);
  }
  yield operation;
}

export function outputThreadRound(operation: PakeOperation, round: ThreadRound): Work<Uint8Array> {
  return new Task(writeRound(operation, round));
}

export function inputThreadRound(operation: PakeOperation, round: ThreadRound, bytes: Uint8Array): Work<void> {
  return new Task(readRound(operation, round, bytes));
}

freezeGenerators(writeRound, readRound);
