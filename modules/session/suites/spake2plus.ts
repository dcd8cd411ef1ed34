import { spake2p, type Spake2pOptions } from "../../pake/spake2p-rfc.js";
import type { Spake2pSuite } from "../../pake/spake2p.js";
import type { Suite } from "../suite.js";
import { AugmentedSuite } from "./augmented.js";

export function spake2plusSuite({ curve, hash, mac }: Omit<Spake2pOptions, "confirmed">): Suite {
  return new AugmentedSuite(`spake2plus-${curve}-${hash}-${mac}`, spake2p({ curve, hash, mac }) as Spake2pSuite);
}
