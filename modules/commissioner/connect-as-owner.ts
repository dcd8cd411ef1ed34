// An owner's return.
import type { Host } from "../session/host.js";
import { answerTo, CHALLENGE_SIZE } from "../session/owner.js";
import type { Suite } from "../session/suite.js";
import { matterSuite } from "../session/suites/matter.js";
import { hasCode, invalid, PakeError } from "../support/error.js";
import type { Link } from "../wire/link.js";
import { SECURE_CHANNEL } from "../wire/status.js";
import { Initiator, type Stage } from "./initiator.js";
import { checkOwnerKey, type OwnerKey } from "./owner-key.js";
import { Refusal } from "./refusal.js";
import type { Session } from "./session.js";

/** Another owner's answer uses a challenge up, so one may not be enough. */
const MAX_CHALLENGES = 2;

export interface ConnectOptions {
  host: Host;
  /** With the device's addresses in `peers`. It is closed when connecting fails or the session closes. */
  link: Link;
  key: OwnerKey;
  /** The suite that the key names. Only `rekey` and `invite` need it, and only if it is not `matter`. */
  suite?: Suite;
  onStage?(stage: Stage): void;
}

/** A session as that owner. It needs no code and no window, and a locked device gives it too. */
export async function connectAsOwner({ host, link, key, suite, onStage }: ConnectOptions): Promise<Session> {
  let initiator: Initiator | undefined;
  try {
    checkOwnerKey(key);
    if (suite && suite.name !== key.suite) throw invalid(`the key is for a device with the suite ${key.suite}`);
    initiator = new Initiator(host, link, onStage);
    const { crypto } = initiator.wire;
    let challenge: Uint8Array | undefined;
    for (let challenges = 0; ; challenges++) {
      try {
        await initiator.handshake(SECURE_CHANNEL, matterSuite, {
          owner: key.id,
          secret: key.secret,
          answer: (random) => challenge && answerTo(crypto, key.secret, challenge, random),
        });
        return initiator.session(key.vendorId, suite ?? (key.suite === matterSuite.name ? matterSuite : key.suite));
      } catch (error) {
        challenge = error instanceof Refusal && error.code === "BUSY" ? error.data.subarray(2) : undefined;
        if (challenge?.length !== CHALLENGE_SIZE || challenges === MAX_CHALLENGES) throw error;
      }
    }
  } catch (error) {
    if (initiator) initiator.close();
    else link.close();
    // A device from before owners turns the request away as it would a code's.
    if (hasCode(error, "WRONG_CODE") || (error instanceof Refusal && error.code !== "BUSY" && error.atOnce))
      throw new PakeError(
        "UNKNOWN_OWNER",
        "the device does not know this owner: the owner was revoked, the device was reset, or it is another device",
      );
    throw error;
  }
}
