// CPace (draft-irtf-cfrg-cpace-21), with the explicit key confirmation that the draft suggests.
import type { HashName, NistCurveName } from "../driver/contract.js";
import { Algorithm } from "../keys/attributes.js";
import { CURVES } from "../keys/material.js";
import { hashSize } from "../keys/policy.js";
import { concat, EMPTY, encodeText } from "../support/bytes.js";
import { checkBytes, invalid } from "../support/error.js";
import { freezeGenerators } from "../support/task.js";
import { digestOf, expandMessage, generatorString, lvCat, oCat } from "./cpace-strings.js";
import {
  type CipherSuite,
  confirm,
  input,
  offer,
  PakeRole,
  type PakeScript,
  PakeStep,
  type Party,
  primitiveOf,
  randomScalar,
} from "./protocol.js";

const SESSION_ID_SIZE = 16;
const SETTINGS = Object.freeze({ role: false, context: false, sessionId: false, associatedData: true });

export interface CpaceOptions {
  group: "ristretto255" | "x25519" | NistCurveName;
  /** True when left out. */
  confirmed?: boolean;
}

class CpaceSuite implements CipherSuite {
  readonly algorithm: number;
  readonly primitive: number;
  readonly settings = SETTINGS;
  readonly hash: HashName;
  readonly DSI: string;
  readonly scalarSize: number = 32;
  readonly pointSize: number = 32;

  constructor(
    readonly group: CpaceOptions["group"],
    readonly confirmed: boolean,
  ) {
    this.hash = group === "p256" ? "sha256" : group === "p384" ? "sha384" : "sha512";
    this.algorithm = Algorithm.CPACE_SHA256 + (hashSize(this.hash) - 32) / 16;
    if (group === "x25519" || group === "ristretto255") {
      this.DSI = group === "x25519" ? "CPace255" : "CPaceRistretto255";
      this.primitive = primitiveOf(group === "x25519" ? 0x41 : 0x42, 255);
    } else {
      const { family, bits, scalarSize, pointSize } = CURVES[group];
      this.DSI = `CPaceP${bits}_XMD:SHA-${8 * hashSize(this.hash)}_SSWU_NU_`;
      this.primitive = primitiveOf(family, bits);
      this.scalarSize = scalarSize;
      this.pointSize = pointSize;
    }
    Object.freeze(this);
  }

  stepSize(step: number): number {
    if (step === PakeStep.KEY_SHARE) return this.pointSize;
    if (step === PakeStep.CONFIRM) return this.confirmed ? hashSize(this.hash) : 0;
    return step === PakeStep.SESSION_ID ? SESSION_ID_SIZE : step === PakeStep.ASSOCIATED_DATA ? 1024 : 0;
  }

  accept({ role = PakeRole.NONE }: Party): void {
    if (role !== PakeRole.NONE && role !== PakeRole.FIRST && role !== PakeRole.SECOND)
      throw invalid("CPace has a first and a second party, or no roles");
  }

  run(party: Party): PakeScript {
    return exchange(party, this);
  }
}

export function cpace({ group, confirmed = true }: CpaceOptions): CipherSuite {
  if (!["ristretto255", "x25519", "p256", "p384", "p521"].includes(group))
    throw invalid("CPace takes ristretto255, x25519, p256, p384 or p521");
  return new CpaceSuite(group, confirmed);
}

function* exchange(party: Party, suite: CpaceSuite): PakeScript {
  const { crypto, secrets, key: PRS, context: CI = EMPTY, role = PakeRole.NONE } = party;
  const { group, hash, DSI, scalarSize, pointSize } = suite;
  const sid = party.sessionId ?? (yield* agreeOnSessionId(party, role));

  const g = secrets.allocate(pointSize);
  const generator = generatorString(hash, encodeText(DSI), PRS, CI, sid);
  // RFC 9380 hashes to half as many bytes again as the field has: 48, 72 or 98.
  const uniform =
    pointSize > 32
      ? expandMessage(party, hash, generator, encodeText(`${DSI}_DST`), scalarSize + hashSize(hash) / 2)
      : digestOf(party, hash, generator).subarray(0, group === "x25519" ? 32 : 64);
  yield crypto.use(`${group}-map`).map(g, uniform);

  const y =
    group === "x25519" ? crypto.random(secrets.allocate(32)) : randomScalar(party, crypto.use(group), scalarSize);
  const ownY = new Uint8Array(pointSize);
  yield crypto.use(group).multiply(ownY, y, g);

  // The peer's associated data, if it has any, comes before its share.
  let peerAD: Uint8Array | undefined;
  let peerY: Uint8Array | undefined;
  const K = secrets.allocate(pointSize);
  for (let sent = false; !sent || !peerY;) {
    const maySend: boolean = !sent && (role !== PakeRole.SECOND || !!peerY);
    const mayReceive: boolean = !peerY && (role !== PakeRole.FIRST || sent);
    const inputs = mayReceive ? input(PakeStep.KEY_SHARE) | (peerAD ? 0 : input(PakeStep.ASSOCIATED_DATA)) : 0;
    const bytes: Uint8Array = yield inputs | (maySend ? offer(party, PakeStep.KEY_SHARE, ownY) : 0);
    if (!bytes) sent = true;
    else if (party.step === PakeStep.ASSOCIATED_DATA) peerAD = bytes;
    else {
      // Else a party could be handed its own messages, and confirm a key with itself.
      if (crypto.memory.equal(bytes, ownY)) throw invalid("the peer's share is this party's own");
      yield crypto.use(group).multiply(K, y, (peerY = bytes));
    }
  }

  const own = concat(...lvCat(ownY, party.associatedData ?? EMPTY));
  const peer = concat(...lvCat(peerY, peerAD ?? EMPTY));
  const transcript = role === PakeRole.NONE ? oCat(own, peer) : role === PakeRole.FIRST ? [own, peer] : [peer, own];
  const x = pointSize > 32 ? K.subarray(1, 1 + scalarSize) : K;
  const ISK = (party.shared = digestOf(party, hash, [...lvCat(encodeText(`${DSI}_ISK`), sid, x), ...transcript]));
  if (!suite.confirmed) return;

  const macKey = digestOf(party, hash, [encodeText("CPaceMac"), sid, ISK]);
  const [ownTag, peerTag] = [own, peer].map((message) => {
    const tag = secrets.allocate(macKey.length);
    crypto.use(`hmac-${hash}`).compute(tag, macKey, message);
    return tag;
  });
  const first = yield input(PakeStep.CONFIRM) | offer(party, PakeStep.CONFIRM, ownTag);
  confirm(crypto, peerTag, first ?? (yield input(PakeStep.CONFIRM)));
  if (first) yield offer(party, PakeStep.CONFIRM, ownTag);
}

/** The first party draws the session id. Without roles, each draws a half. */
function* agreeOnSessionId(party: Party, role: number): PakeScript<Uint8Array> {
  const check = (bytes: Uint8Array): Uint8Array => {
    checkBytes("a session id", bytes, SESSION_ID_SIZE, SESSION_ID_SIZE);
    return bytes;
  };
  if (role === PakeRole.SECOND) return check(yield input(PakeStep.SESSION_ID));
  const own = party.crypto.random(new Uint8Array(SESSION_ID_SIZE));
  const first = yield (
    offer(party, PakeStep.SESSION_ID, own) | (role === PakeRole.NONE ? input(PakeStep.SESSION_ID) : 0)
  );
  if (role === PakeRole.FIRST) return own;
  const peer = check(first ?? (yield input(PakeStep.SESSION_ID)));
  if (first) yield offer(party, PakeStep.SESSION_ID, own);
  return concat(...oCat(own, peer));
}

freezeGenerators(exchange, agreeOnSessionId);
