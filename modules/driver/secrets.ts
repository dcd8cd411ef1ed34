import { copyBytes } from "../support/bytes.js";
import type { Memory } from "./contract.js";

/** Secret buffers whose use ends together. */
export class Secrets {
  readonly #memory: Memory;
  readonly #held: Uint8Array[] = [];

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  allocate(size: number): Uint8Array {
    const secret = this.#memory.allocate(size);
    this.#held.push(secret);
    return secret;
  }

  copy(bytes: Uint8Array): Uint8Array {
    const secret = this.allocate(bytes.length);
    copyBytes(secret, 0, bytes, 0, bytes.length);
    return secret;
  }

  release(): void {
    for (let secret; (secret = this.#held.pop());) this.#memory.release(secret);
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
