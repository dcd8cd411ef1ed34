// One session's prov-scan, prov-config and prov-ctrl. A request's body is in the field 10 above its type.
import type { DeviceParts } from "../device/service.js";
import { Secrets } from "../driver/secrets.js";
import { savedNetwork, tryNetwork } from "../services/wifi/device-networks.js";
import { checkCredentials, type WifiOutcome, type WifiRadio } from "../services/wifi/messages.js";
import { EMPTY, encodeText } from "../support/bytes.js";
import { hasCode } from "../support/error.js";
import { encode, Fields, malformed } from "./protobuf.js";
import type { Scanner, ScanResults } from "./scanner.js";

const enum Scan {
  Start = 0,
  Status = 2,
  Results = 4,
}

const enum Config {
  Status = 0,
  Set = 2,
  Apply = 4,
}

const enum Control {
  Reset = 1,
  ProvisionAgain = 3,
}

const enum Status {
  Success = 0,
  BadArgument = 4,
  Internal = 5,
}

const enum State {
  Connected,
  Connecting,
  Disconnected,
  Failed,
}

const enum Reason {
  WrongPassword,
  NotFound,
}

function answerTo(type: number, body: Uint8Array): Uint8Array {
  return encode(1, type + 1, 11 + type, body);
}

function unknownType(): Error {
  return malformed("is of a type that the endpoint does not have");
}

export class WifiEndpoints {
  readonly #secrets: Secrets;
  /** Fixed at the scan's start, since the apps fetch it in pieces. */
  #listed: ScanResults | undefined;
  #credentials: [ssid: Uint8Array, password: Uint8Array] | undefined;
  /** The last that was applied. Its outcome is undefined while it is under way. */
  #trial: { outcome?: WifiOutcome } | undefined;

  constructor(
    private readonly device: DeviceParts,
    private readonly radio: WifiRadio,
    private readonly scanner: Scanner,
    private readonly canWait: boolean,
  ) {
    this.#secrets = new Secrets(device.keys.crypto.memory);
  }

  /** Undefined for an endpoint that is none of the three. */
  call(endpoint: string, request: Uint8Array): Uint8Array | Promise<Uint8Array> | undefined {
    if (endpoint !== "prov-scan" && endpoint !== "prov-config" && endpoint !== "prov-ctrl") return undefined;
    try {
      const envelope = new Fields(request);
      const type = envelope.number(1);
      const body = envelope.message(10 + type);
      if (endpoint === "prov-scan") return this.#scan(type, body);
      return answerTo(type, endpoint === "prov-config" ? this.#configure(type, body) : this.#control(type));
    } finally {
      request.fill(0);
    }
  }

  /** A trial that is under way then saves nothing. */
  close(): void {
    this.#forgetCredentials();
    this.#trial = undefined;
  }

  #scan(type: Scan, body: Fields): Uint8Array | Promise<Uint8Array> {
    const scanner = this.scanner;
    if (type === Scan.Start) {
      if (!this.#trial || this.#trial.outcome) scanner.refresh();
      const start = (): Uint8Array => {
        this.#listed = scanner.results;
        return answerTo(type, EMPTY);
      };
      return this.canWait && body.number(1) && scanner.running ? scanner.running.then(start) : start();
    }
    const listed = (this.#listed ??= scanner.results);
    if (type === Scan.Status) return answerTo(type, encode(1, listed || !scanner.running ? 1 : 0, 2, listed?.count));
    if (type !== Scan.Results) throw unknownType();
    const first = body.number(1);
    const count = body.number(2);
    return answerTo(type, listed?.slice(first, count) ?? EMPTY);
  }

  #configure(type: Config, body: Fields): Uint8Array {
    if (type === Config.Status) return this.#status();
    if (type === Config.Set) return encode(1, this.#set(body.bytes(1), body.bytes(2)));
    if (type === Config.Apply) return encode(1, this.#apply());
    throw unknownType();
  }

  /** Nothing was saved by a trial that failed, so there is only the session's own state to clear. */
  #control(type: Control): Uint8Array {
    if (type !== Control.Reset && type !== Control.ProvisionAgain) throw unknownType();
    this.close();
    return EMPTY;
  }

  #set(ssid: Uint8Array, password: Uint8Array): Status {
    this.#forgetCredentials();
    try {
      checkCredentials(ssid, password);
    } catch (error) {
      if (hasCode(error, "INVALID_ARGUMENT")) return Status.BadArgument;
      throw error;
    }
    this.#credentials = [this.#secrets.copy(ssid), password.length ? this.#secrets.copy(password) : EMPTY];
    return Status.Success;
  }

  #apply(): Status {
    if (!this.#credentials) return Status.Internal;
    const device = this.device;
    const trial: { outcome?: WifiOutcome } = (this.#trial = {});
    tryNetwork(device.keys, this.radio, ...this.#credentials, () => this.#trial === trial, device.wifi).then(
      (outcome) => (trial.outcome = outcome),
      (error) => {
        trial.outcome = "failed";
        if (!hasCode(error, "CLOSED")) device.events.fail(error);
      },
    );
    this.#forgetCredentials();
    return Status.Success;
  }

  #status(): Uint8Array {
    const outcome = this.#trial ? this.#trial.outcome : "connected";
    if (!outcome) return encode(2, State.Connecting);
    if (outcome === "wrong-password") return encode(2, State.Failed, 10, Reason.WrongPassword);
    if (outcome === "not-found") return encode(2, State.Failed, 10, Reason.NotFound);
    const address = this.radio.address();
    const ssid = savedNetwork(this.device.keys)?.[0];
    // The protocol has no other reason, and the apps would read a failure without one as a wrong password.
    if (outcome !== "connected" || !address || !ssid) return encode(2, State.Disconnected);
    const seen = this.scanner.results?.named(ssid);
    const details = encode(1, encodeText(address), 2, seen?.number(5), 3, ssid, 4, seen?.bytes(4), 5, seen?.number(2));
    return encode(2, State.Connected, 11, details);
  }

  #forgetCredentials(): void {
    this.#secrets.release();
    this.#credentials = undefined;
  }
}
