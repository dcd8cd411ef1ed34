// Runs on XS: the primitives through the driver, and a whole verifier through the API.
import type { Board } from "../../hosts/simulator/board.js";
import {
  Algorithm,
  type Driver,
  type Job,
  KeyStore,
  KeyType,
  PakeOperation,
  PakeRole,
  PakeStep,
  spake2pMatter,
  Usage,
} from "../../modules/psa.js";
import { concat, constant, decodeText } from "../../modules/support/bytes.js";

export const enum BenchCall {
  /** Replies with the `Plan`. */
  Plan = 1,
  Start,
  Stop,
  /** What was computed between the two. */
  Result,
  /** The name and the milliseconds, as JSON. */
  Measured,
  /** The supervisor is the prover: it replies with X, and to Y ‖ cB with cA. */
  Share,
  Confirm,
  Done,
}

export interface Plan {
  /** How often to do each thing. */
  runs: number;
  /** Left out, all. */
  keys?: string[];
  inputs: Record<string, string>;
}

function finish(job: Job): void {
  while (!job.step());
}

export function runBenchmark(board: Board, drivers: Driver[]): void {
  const { runs, inputs, keys: wanted }: Plan = JSON.parse(decodeText(board.call(BenchCall.Plan, "")));
  const [scalar, point, password, salt, verifier] = ["scalar", "point", "password", "salt", "verifier"].map((name) =>
    constant(inputs[name]),
  );
  const keys = new KeyStore({ drivers, random: board.random });
  const p256 = keys.crypto.use("p256");
  const pbkdf2 = keys.crypto.use("pbkdf2-sha256");
  let elapsed = 0;

  function measured(work: () => void): void {
    board.call(BenchCall.Start, "");
    elapsed -= board.clock.now();
    work();
    elapsed += board.clock.now();
    board.call(BenchCall.Stop, "");
  }

  function repeat(name: string, times: number, work: () => Uint8Array): void {
    for (let run = 0; run < times; run++) {
      elapsed = 0;
      board.call(BenchCall.Result, work());
      board.call(BenchCall.Measured, JSON.stringify([name, elapsed]));
    }
  }

  function primitive(name: string, size: number, start: (output: Uint8Array) => Job): void {
    if (wanted && !wanted.includes(name)) return;
    repeat(name, runs, () => {
      const output = new Uint8Array(size);
      measured(() => finish(start(output)));
      return output;
    });
  }

  primitive("p256Fixed", 65, (output) => p256.multiply(output, scalar));
  primitive("p256Variable", 65, (output) => p256.multiply(output, scalar, point));
  for (const [name, group] of [
    ["p384", "p384"],
    ["p521", "p521"],
    ["ristretto", "ristretto255"],
  ] as const) {
    const [k, P] = [constant(inputs[`${name}Scalar`]), constant(inputs[`${name}Point`])];
    const curve = keys.crypto.use(group);
    primitive(`${name}Variable`, P.length, (output) => curve.multiply(output, k, P));
  }
  primitive("pbkdf2", 80, (output) => pbkdf2.derive(output, password, salt, 1000));

  const key = keys.importKey(
    { type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, usage: Usage.DERIVE, algorithm: Algorithm.SPAKE2P_MATTER },
    verifier,
  );
  function verify(): Uint8Array {
    const operation = new PakeOperation(keys);
    const X = board.call(BenchCall.Share, "");
    let reply: Uint8Array[] = [];
    measured(() => {
      operation.setup(key, spake2pMatter);
      operation.setRole(PakeRole.SERVER);
      operation.setContext(scalar);
      operation.input(PakeStep.KEY_SHARE, X);
      reply = [operation.output(PakeStep.KEY_SHARE), operation.output(PakeStep.CONFIRM)];
    });
    const cA = board.call(BenchCall.Confirm, concat(...reply));
    let shared = 0;
    measured(() => {
      operation.input(PakeStep.CONFIRM, cA);
      shared = operation.getSharedKey({ type: KeyType.DERIVE, usage: Usage.EXPORT });
    });
    const secret = keys.exportKey(shared);
    keys.destroyKey(shared);
    return secret;
  }
  repeat("verifierCold", 1, verify);
  repeat("verifier", runs, verify);
  board.call(BenchCall.Done, "");
}
