import { spake2pMatter } from "../../pake/spake2p-matter.js";
import type { Spake2pSuite } from "../../pake/spake2p.js";
import type { Suite } from "../suite.js";
import { AugmentedSuite } from "./augmented.js";

/** Matter's PASE. */
export const matterSuite: Suite = new AugmentedSuite("matter", spake2pMatter as Spake2pSuite);
