// The constants of the flash format, which docs/flash-format.md explains. They compile to nothing.
import type { IdMap } from "./id-map.js";

export const enum Format {
  /** Three little-endian words and a check. */
  Unit = 16,
  Version = 2,
  /** "xpk", above the version byte of a header's first word. */
  Magic = 0x6b7078,
  /** Kept free of entries, for the tail, so that a full store still counts attempts. */
  Reserved = 192,
}

export const enum Kind {
  Entry = 0x45,
  Status = 0x53,
  /** Only in version 1. */
  Counter = 0x43,
  Mark = 0x4d,
}

/** How far a move has got. Each stage is a unit of the tail. */
export const enum Stage {
  Committed = 1,
  Sealed = 2,
  /** Both copies are written, and what they replace is erased. */
  Settled = 3,
}

/** Where an entry's record is in its block, shifted up by 16 bits, and its payload's size. An object would take RAM. */
export type Entry = number;

/** Failed attempts. */
export type Counts = readonly [inARow: number, inAll: number];

export interface LogState {
  version: number;
  /** The id of a key's cache is the key's, negated. */
  entries: IdMap<Entry>;
  counts: Counts;
  /** The blocks that hold all this, the most trusted first. None in an empty store. */
  copies: number[];
  /** Of the header and the entries. */
  size: number;
  /** Where the next status goes. 0 until this run has written them, as a torn unit can read as erased. */
  next: number;
  /** The newest block whose commit is known to read the same every time, or -1. */
  sealed: number;
  /** The highest sequence number in any header, and its block at start-up or -1. */
  sequence: number;
  newest: number;
  /** Whether a move is unfinished, so that any other block may hold old secrets. */
  untidy: boolean;
  /** One more than the number of a block that did not erase, or 0. */
  stuck: number;
  /** How many moves have followed damage, up to 255. */
  repairs: number;
  /** How many moves have been made ahead of a count, since the last count. */
  early: number;
}
