// PBKDF2 is most of a lot's work, and a batch of it runs several times as fast in vector lanes as one by one.
import { spawn } from "node:child_process";
import { pbkdf2Sync } from "node:crypto";
import type { Writable } from "node:stream";
import type { Driver, Primitives } from "../../modules/driver/contract.js";

/** As in native/factory/xsp_stretch.c. */
export const LANES = 16;
const SALT_SIZE = 32;
const INPUT_SIZE = 4 + SALT_SIZE;

type Derivation = [output: Uint8Array, password: Uint8Array, salt: Uint8Array, iterations: number];

function withOpenssl([output, password, salt, iterations]: Derivation, hash: string): Buffer {
  return pbkdf2Sync(password, salt, iterations, output.length, hash);
}

/** A driver whose jobs, all of one lot, are done together by `settle`. Call that between their start and their first step. */
export class Stretcher implements Driver {
  readonly name = "lanes";
  readonly primitives = { "pbkdf2-sha256": this.#queue("sha256"), "pbkdf2-sha512": this.#queue("sha512") };
  readonly #program: string | undefined;
  readonly #waiting: Derivation[] = [];
  #hash = "";
  /** Started once, because a fork of this process costs as much as a batch. It ends with its input. */
  #child: { input: Writable; output: AsyncIterator<Buffer>; iterations: number } | undefined;

  constructor(program: string | undefined) {
    this.#program = program;
  }

  async settle(): Promise<void> {
    const batch = this.#waiting.splice(0);
    // The lanes take one size of salt and one count, and an imported sheet may mix them.
    const fitting = batch.filter(([, , salt, iterations]) => salt.length === SALT_SIZE && iterations === batch[0][3]);
    const inLanes = this.#program && this.#hash === "sha256" && fitting.length > 2 ? fitting : [];
    for (const each of batch) if (!inLanes.includes(each)) each[0].set(withOpenssl(each, this.#hash));
    if (inLanes.length) await this.#inLanes(this.#program as string, inLanes);
  }

  #queue(hash: string): Primitives["pbkdf2-sha256"] {
    return {
      derive: (...derivation) => {
        this.#hash = hash;
        this.#waiting.push(derivation);
        return { step: () => true, cancel() {} };
      },
    };
  }

  async #inLanes(program: string, batch: Derivation[]): Promise<void> {
    const [[{ length: size }, , , iterations]] = batch;
    if (this.#child?.iterations !== iterations) {
      this.#child?.input.end();
      const { stdin, stdout } = spawn(program, [`${iterations}`, `${size}`]).on("error", () => {});
      this.#child = { input: stdin.on("error", () => {}), output: stdout[Symbol.asyncIterator](), iterations };
    }
    const count = LANES * Math.ceil(batch.length / LANES);
    const inputs = batch.flatMap(([, password, salt]) => [password, salt]);
    this.#child.input.write(Buffer.concat(inputs, count * INPUT_SIZE));
    let results = Buffer.alloc(0);
    for (let next; results.length < count * size && !(next = await this.#child.output.next()).done;)
      results = Buffer.concat([results, next.value]);
    batch.forEach(([output], i) => output.set(results.subarray(i * size, (i + 1) * size)));
    // A wrong verifier is a scrapped device, so OpenSSL checks the last of each batch.
    const last = batch[batch.length - 1];
    if (!withOpenssl(last, "sha256").equals(last[0]))
      throw new Error(`${program} failed, or gave a wrong result: delete its folder, and run the command again`);
  }
}
