import { copyBytes } from "../support/bytes.js";
import { type Script, Task } from "../support/task.js";
import type { Memory } from "./contract.js";

/** Secret buffers whose use ends together. */
export class Secrets {
  readonly #held: Uint8Array[] = [];

  constructor(private readonly memory: Memory) {}

  allocate(size: number): Uint8Array {
    const secret = this.memory.allocate(size);
    this.#held.push(secret);
    return secret;
  }

  copy(bytes: Uint8Array): Uint8Array {
    const secret = this.allocate(bytes.length);
    copyBytes(secret, 0, bytes, 0, bytes.length);
    return secret;
  }

  release(): void {
    for (let secret; (secret = this.#held.pop());) this.memory.release(secret);
  }
}

export function withSecrets<T>(memory: Memory, use: (secrets: Secrets) => T): T {
  const secrets = new Secrets(memory);
  try {
    return use(secrets);
  } finally {
    secrets.release();
  }
}

/** Runs a script to its end, and gives a copy of its result in ordinary memory. It blocks. */
export function computeNow(memory: Memory, script: (secrets: Secrets) => Script<Uint8Array>): Uint8Array {
  return withSecrets(memory, (secrets) => new Uint8Array(new Task(script(secrets)).finish()));
}
