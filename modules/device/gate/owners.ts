import type { KeyId } from "../../keys/attributes.js";
import type { Owner } from "../../session/owner.js";
import type { Script } from "../../support/task.js";

/** What the gate knows of owners, in firmware that accepts them. services/owners/device-table.ts is the one there is. */
export interface Owners {
  readonly list: readonly Owner[];
  readonly deviceId: string | undefined;
  readonly stayConnectable: boolean;
  /** The id of the owner who is expected next. */
  likely: number;
  ownerOf(id: number): Owner | undefined;
  keyOf(id: number): KeyId | undefined;
  /** What an owner who is turned away can answer, to go before strangers. */
  challenge(): Uint8Array;
  /** An answer is good once. */
  accepts(id: number, random: Uint8Array, answer: Uint8Array): boolean;
  /** Steps for the flash log to run. */
  revoking(id: number): Script<void>;
  /** Reads the flash again. */
  load(): void;
}
