// Espressif's provisioning protocol, with its security 2. Every client passes through the device's one gate.
import { loadSetup } from "../device/credential.js";
import type { Gate } from "../device/gate/gate.js";
import { MAX_DATA_SIZE } from "../session/requests.js";
import type { Service } from "../device/service.js";
import type { WifiRadio } from "../services/wifi/messages.js";
import { encodeText } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import { TAG_SIZE } from "./cipher.js";
import { readShare } from "./handshake.js";
import { malformed } from "./protobuf.js";
import { Scanner } from "./scanner.js";
import { Standby } from "./standby.js";
import { type EspressifServer, type EspressifTransport, espressifName } from "./transport.js";
import { EspressifVisit, SESSION_ENDPOINT, type VisitHost } from "./peer.js";
import { WifiEndpoints } from "./wifi.js";

export const MAX_REQUEST_SIZE = MAX_DATA_SIZE + TAG_SIZE;
/** Without `sec_patch_ver` 1, clients would use one nonce for every message. */
const VERSION = encodeText(
  '{"prov":{"ver":"netprov-v1.2","sec_ver":2,"sec_patch_ver":1,"cap":["wifi_prov","wifi_scan"]}}',
);

/**
 * Lets Espressif's apps set up the device's Wi-Fi over the transport. `endpoints` names those of the app's own that
 * they can call; left out, all. The protocol does not authenticate an endpoint's name, so each of these can be handed a
 * request that was meant for another, such as the Wi-Fi password.
 */
export function serveEspressif(
  radio: WifiRadio,
  transport: EspressifTransport,
  endpoints?: readonly string[],
): Service {
  const service: Service = () => ({ endpoints: {} });
  service.attach = (gate) => transport.listen(new Server(gate, radio, transport, endpoints));
  return service;
}

class Server implements EspressifServer, VisitHost {
  readonly gate: Gate;
  readonly standby: Standby;
  readonly #radio: WifiRadio;
  readonly #transport: EspressifTransport;
  readonly #scanner: Scanner;
  /** At most two: the gate's handshake, and its session. */
  readonly #visits = new Map<string, EspressifVisit>();
  #isAdvertising = false;

  constructor(
    gate: Gate,
    radio: WifiRadio,
    transport: EspressifTransport,
    readonly exposed: readonly string[] | undefined,
  ) {
    this.gate = gate;
    this.standby = new Standby(gate);
    this.#radio = radio;
    this.#transport = transport;
    this.#scanner = new Scanner(radio, gate.clock, (error) => gate.emit({ event: "error", error }));
    gate.watch(() => this.#followGate());
  }

  call(peer: string, endpoint: string, request: Uint8Array): Uint8Array | Promise<Uint8Array> {
    const visit = this.#visits.get(peer);
    const fail = (error: unknown): never => {
      this.#leave(visit, error);
      throw error;
    };
    try {
      if (request.length > MAX_REQUEST_SIZE) throw malformed(`is longer than ${MAX_REQUEST_SIZE} bytes`);
      if (endpoint === "proto-ver") {
        // An app asks this first, some seconds before it wants the networks.
        if (this.#isAdvertising && this.gate.idle) this.#scanner.refresh();
        return new Uint8Array(VERSION);
      }
      if (!visit) return this.#begin(peer, endpoint, request);
      const answer = visit.call(endpoint, request);
      return answer instanceof Promise ? answer.catch(fail) : answer;
    } catch (error) {
      return fail(error);
    }
  }

  disconnect(peer: string, mayReturn = false): void {
    const visit = this.#visits.get(peer);
    if (mayReturn) visit?.giveWay();
    else this.#leave(visit, new PakeError("CLOSED", "the app disconnected"));
  }

  onOpened({ peer }: EspressifVisit): WifiEndpoints {
    this.#transport.hold?.(peer, true);
    return new WifiEndpoints(this.gate, this.#radio, this.#scanner, this.#transport.canWait?.(peer) ?? false);
  }

  onEnded({ peer, isLeaving }: EspressifVisit, wasOpen: boolean): void {
    this.#visits.delete(peer);
    if (wasOpen) this.#transport.hold?.(peer, false);
    if (!isLeaving) this.#transport.drop?.(peer);
  }

  #begin(peer: string, endpoint: string, request: Uint8Array): Uint8Array {
    if (endpoint !== SESSION_ENDPOINT) throw malformed("came without a session");
    const share = readShare(this.gate.keys.crypto, request);
    if (this.gate.expectsCode && !this.#isAdvertising)
      throw new PakeError("NOT_SUPPORTED", "the device's code has no verifier for Espressif's apps");
    const visit = new EspressifVisit(this, peer);
    this.#visits.set(peer, visit);
    try {
      this.gate.admit(visit);
      return visit.begin(share);
    } catch (error) {
      this.#leave(visit, error);
      this.#visits.delete(peer);
      throw error;
    }
  }

  #leave(visit: EspressifVisit | undefined, error: unknown): void {
    if (!visit) return;
    visit.isLeaving = true;
    if (visit === this.gate.session && !(error instanceof PakeError)) this.gate.emit({ event: "error", error });
    this.gate.leave(visit, error);
  }

  #followGate(): void {
    // An xs-pake session needs the heap more. After one of Espressif's, the app may be back at once.
    const { session } = this.gate;
    const isWanted = this.standby.update(session !== undefined && !(session instanceof EspressifVisit));
    if (isWanted === this.#isAdvertising) return;
    this.#isAdvertising = isWanted;
    if (isWanted) this.#scanner.refresh();
    this.#transport.advertise?.(isWanted ? espressifName(loadSetup(this.gate.keys).discriminator) : undefined);
  }
}
