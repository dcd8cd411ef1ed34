// The suites by name, and what a firmware imports for each.
import type * as Cpace from "../../modules/cpace.js";
import type * as Exchanger from "../../modules/exchanger.js";
import type * as Jpake from "../../modules/jpake.js";
import type { Suite } from "../../modules/session/suite.js";
import { matterSuite } from "../../modules/session/suites/matter.js";
import type * as Spake2p from "../../modules/spake2p.js";
import { invalid } from "../../modules/support/error.js";
import { loadNow } from "../io/load-now.js";

/** Each module of modules/native/, and what it exports. */
export const NATIVE_EXTRAS: Record<string, string> = {
  sha384: "nativeSha384",
  sha512: "nativeSha512",
  cmac: "nativeCmac",
  gcm: "nativeGcm",
  cbc: "nativeCbc",
  p384: "nativeP384",
  p521: "nativeP521",
  edwards25519: "nativeEdwards25519",
  ristretto255: "nativeRistretto255",
  x25519: "nativeX25519",
  "p256-extras": "nativeP256Extras",
  srp: "nativeSrp",
  ecdsa: "nativeEcdsa",
};

export interface SuiteChoice {
  suite: Suite;
  /** A statement that imports `chosen`, and the suite as an expression of that. */
  source: [string, string];
  extras: string[];
}

function choice(suite: Suite, module: string, name: string, argument: unknown, parts: string[]): SuiteChoice {
  const statement = `import { ${name} as chosen } from "./modules/session/suites/${module}.js";`;
  return {
    suite,
    source: [statement, argument ? `chosen(${JSON.stringify(argument)})` : "chosen"],
    extras: parts.filter((part) => part in NATIVE_EXTRAS),
  };
}

export function chooseSuite(name: string): SuiteChoice {
  if (name === "matter") return choice(matterSuite, "matter", "matterSuite", undefined, []);
  if (name === "jpake-p256")
    return choice(loadNow<typeof Jpake>("jpake").jpakeSuite, "jpake", "jpakeSuite", undefined, ["p256-extras"]);
  const [, group] = /^cpace-(ristretto255|x25519|p256)$/.exec(name) ?? [];
  if (group)
    return choice(
      loadNow<typeof Cpace>("cpace").cpaceSuite(group as "p256"),
      "cpace",
      "cpaceSuite",
      group,
      group === "p256" ? ["p256-extras"] : [group, "sha512"],
    );
  const [, curve, hash, mac] =
    /^spake2plus-(p256|p384|p521|edwards25519)-(sha256|sha512)-(hmac|cmac)$/.exec(name) ?? [];
  const options = { curve, hash, mac } as Spake2p.Spake2pOptions;
  if (curve) {
    const { spake2plusSuite } = loadNow<typeof Spake2p>("spake2p");
    return choice(spake2plusSuite(options), "spake2plus", "spake2plusSuite", options, [curve, hash, mac]);
  }
  const [, legacyCurve, legacyHash] = /^exchanger-(p256|p384|p521)-(sha256|sha512)$/.exec(name) ?? [];
  const legacy = { curve: legacyCurve as "p256", hash: legacyHash as "sha256" };
  if (legacyCurve) {
    const { exchangerSuite } = loadNow<typeof Exchanger>("exchanger");
    return choice(exchangerSuite(legacy), "exchanger", "exchangerSuite", legacy, [legacyCurve, legacyHash]);
  }
  throw invalid(
    `there is no suite ${JSON.stringify(name)}: the suites are matter, cpace-ristretto255, cpace-x25519, cpace-p256, jpake-p256, ` +
      "exchanger-CURVE-HASH, and spake2plus-CURVE-HASH-MAC with p256, p384, p521 or edwards25519, sha256 or sha512, and hmac or cmac",
  );
}
