// The curves and the key schedule of RFC 9383.
import { Algorithm } from "../keys/attributes.js";
import { CURVES } from "../keys/material.js";
import { hashSize } from "../keys/policy.js";
import { constant, EMPTY, encodeText } from "../support/bytes.js";
import { invalid } from "../support/error.js";
import { freezeGenerators } from "../support/task.js";
import { EDWARDS_ORDER, timesEight } from "./edwards.js";
import { type CipherSuite, transcriptOf, type PakeScript, type Party } from "./protocol.js";
import { CONFIRMATION_KEYS, P256 } from "./spake2p-matter.js";
import { type KeySchedule, type Spake2pCurve, Spake2pSuite, type Transcript } from "./spake2p.js";

const SHARED_KEY = encodeText("SharedKey");

/** (ℓ + 1)·P is P only in the subgroup. */
function* checkSubgroup({ crypto }: Party, point: Uint8Array): PakeScript {
  const scalar = new Uint8Array(EDWARDS_ORDER);
  scalar[0]++;
  const product = new Uint8Array(32);
  yield crypto.use("edwards25519").multiply(product, scalar, point);
  if (!crypto.memory.equal(product, point)) throw invalid("the peer's point is outside the subgroup of prime order");
}

export const SPAKE2P_CURVES = Object.freeze({
  p256: P256,
  p384: Object.freeze<Spake2pCurve>({
    ...CURVES.p384,
    M: constant(
      "040ff0895ae5ebf6187080a82d82b42e2765e3b2f8749c7e05eba366434b363d3dc36f15314739074d2eb8613fceec2853" +
        "97592c55797cdd77c0715cb7df2150220a0119866486af4234f390aad1f6addde5930909adc67a1fc0c99ba3d52dc5dd",
    ),
    N: constant(
      "04c72cf2e390853a1c1c4ad816a62fd15824f56078918f43f922ca21518f9c543bb252c5490214cf9aa3f0baab4b665c10" +
        "c38b7d7f4e7f320317cd717315a797c7e02933aef68b364cbf84ebc619bedbe21ff5c69ea0f1fed5d7e3200418073f40",
    ),
  }),
  p521: Object.freeze<Spake2pCurve>({
    ...CURVES.p521,
    M: constant(
      "04003f06f38131b2ba2600791e82488e8d20ab889af753a41806c5db18d37d85608cfae06b82e4a72cd744c719" +
        "193562a653ea1f119eef9356907edc9b56979962d7aa01bdd179a3d547610892e9b96dea1eab10bdd7ac5ae0" +
        "cf75aa0f853bfd185cf782f894301998b11d1898ede2701dca37a2bb50b4f519c3d89a7d054b51fb84912192",
    ),
    N: constant(
      "0400c7924b9ec017f3094562894336a53c50167ba8c5963876880542bc669e494b2532d76c5b53dfb349fdf691" +
        "54b9e0048c58a42e8ed04cef052a3bc349d95575cd2501c62bee650c9287a651bb75c7f39a2006873347b769" +
        "840d261d17760b107e29f091d556a82a2e4cde0c40b84b95b878db2489ef760206424b3fe7968aa8e0b1f334",
    ),
  }),
  edwards25519: Object.freeze<Spake2pCurve>({
    ...CURVES.edwards25519,
    M: constant("d048032c6ea0b6d697ddc2e86bda85a33adac920f1bf18e1b0c6d166a5cecdaf"),
    N: constant("d3bfb518f44f3430f29d0c92af503865a1ed3281dc69b35dd868ba85f886c4ab"),
    cofactor: Object.freeze({
      times: (party: Party, scalar: Uint8Array) => timesEight(party.secrets.copy(scalar)),
      check: checkSubgroup,
    }),
  }),
});

export interface Spake2pOptions {
  curve: keyof typeof SPAKE2P_CURVES;
  hash: "sha256" | "sha512";
  mac: "hmac" | "cmac";
  /** True when left out. */
  confirmed?: boolean;
}

/** What follows from a choice of hash and MAC. */
export abstract class HashAndMac implements KeySchedule {
  readonly algorithm: number;
  readonly confirmationSize: number;
  protected readonly hash: Spake2pOptions["hash"];
  readonly #mac: Spake2pOptions["mac"];

  constructor({ hash, mac }: Spake2pOptions) {
    if ((hash !== "sha256" && hash !== "sha512") || (mac !== "hmac" && mac !== "cmac"))
      throw invalid("SPAKE2+ takes sha256 or sha512, and hmac or cmac");
    this.hash = hash;
    this.#mac = mac;
    this.algorithm =
      (mac === "hmac" ? Algorithm.SPAKE2P_HMAC_SHA256 : Algorithm.SPAKE2P_CMAC_SHA256) + (hash === "sha512" ? 2 : 0);
    this.confirmationSize = mac === "hmac" ? hashSize(hash) : 16;
    Object.freeze(this);
  }

  abstract derive(party: Party, TT: Transcript): ReturnType<KeySchedule["derive"]>;

  /** CMAC is AES-128, on the key's first 16 bytes. */
  protected tag({ crypto, secrets }: Party, key: Uint8Array, message: Uint8Array): Uint8Array {
    const tag = secrets.allocate(this.confirmationSize);
    if (this.#mac === "hmac") crypto.use(`hmac-${this.hash}`).compute(tag, key, message);
    else crypto.use("aes-cmac").compute(tag, key.subarray(0, 16), message);
    return tag;
  }
}

class RfcSchedule extends HashAndMac {
  derive(party: Party, TT: Transcript): ReturnType<KeySchedule["derive"]> {
    const { crypto, secrets } = party;
    const { hash, confirmationSize } = this;
    const [K_main, K_shared, K_confirm] = [hashSize(hash), hashSize(hash), 2 * confirmationSize].map((size) =>
      secrets.allocate(size),
    );
    crypto.use(hash).digest(K_main, transcriptOf(secrets, TT));
    crypto.use(`hkdf-${hash}`).derive(K_confirm, K_main, EMPTY, CONFIRMATION_KEYS);
    crypto.use(`hkdf-${hash}`).derive(K_shared, K_main, EMPTY, SHARED_KEY);
    const [, , , , , shareP, shareV] = TT;
    return {
      confirmP: this.tag(party, K_confirm.subarray(0, confirmationSize), shareV),
      confirmV: this.tag(party, K_confirm.subarray(confirmationSize), shareP),
      shared: K_shared,
    };
  }
}

export function spake2pCurve(name: Spake2pOptions["curve"]): Spake2pCurve {
  if (!Object.keys(SPAKE2P_CURVES).includes(name)) throw invalid("SPAKE2+ takes p256, p384, p521 or edwards25519");
  return SPAKE2P_CURVES[name];
}

/** SPAKE2+ as RFC 9383 has it. */
export function spake2p(options: Spake2pOptions): CipherSuite {
  return new Spake2pSuite(spake2pCurve(options.curve), new RfcSchedule(options), options.confirmed);
}

freezeGenerators(checkSubgroup);
