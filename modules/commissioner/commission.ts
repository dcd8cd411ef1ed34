// Commissioning with a code.
import { parseSetupCode } from "../codes/parse.js";
import { handshakeProtocol } from "../session/handshake.js";
import { type Host, TEST_VENDOR } from "../session/host.js";
import type { Suite } from "../session/suite.js";
import { matterSuite } from "../session/suites/matter.js";
import { checkRange, hasCode } from "../support/error.js";
import type { Link } from "../wire/link.js";
import { Initiator, type Stage } from "./initiator.js";
import { codeNotTaken } from "./refusal.js";
import type { Session } from "./session.js";

export interface CommissionOptions {
  host: Host;
  /** With the device's addresses in `peers`. It is closed when commissioning fails or the session closes. */
  link: Link;
  /** A passcode, a manual code or an `MT:` payload. For a verifier from libexchanger, its PIN. */
  code: string | number;
  suite?: Suite;
  /** The device's. Left out, the code's, or else the test vendor's. */
  vendorId?: number;
  onStage?(stage: Stage): void;
}

/** Proves the code to a device, and gives the encrypted session. */
export async function commission(options: CommissionOptions): Promise<Session> {
  const { host, link, suite = matterSuite } = options;
  let initiator: Initiator | undefined;
  try {
    const code = suite.takesPin ? undefined : parseSetupCode(options.code);
    const vendorId = options.vendorId ?? (code?.vendorId || TEST_VENDOR);
    checkRange("the vendor id", vendorId, 1, 0xffff);
    initiator = new Initiator(host, link, options.onStage);
    await initiator.handshake(handshakeProtocol(suite.name, vendorId), suite, options.code);
    return initiator.session(vendorId, suite);
  } catch (error) {
    if (initiator) initiator.close();
    else link.close();
    throw hasCode(error, "WRONG_CODE") ? codeNotTaken() : error;
  }
}
