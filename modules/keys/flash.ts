/** A NOR flash partition. The log writes whole 16-byte units, aligned, each once between erases. */
export interface Flash {
  /** A power of two, from 512 to 65,536. */
  readonly blockSize: number;
  /** From 3 to 255. */
  readonly blockCount: number;
  read(offset: number, into: Uint8Array): void;
  /** May throw, or fail without a word: the log reads everything back. */
  write(offset: number, bytes: Uint8Array): void;
  /** Throws, or returns false, if it finds that the block did not erase. */
  erase(block: number): boolean | void;
}
