// Espressif's provisioning protocol, with its security 2. Every client passes through the device's one gate.
import { srpBeside } from "../device/credential.js";
import { isLocked } from "../device/gate/guess-limits.js";
import { Preparer, type Protocol } from "../device/gate/preparer.js";
import type { DeviceParts, Service } from "../device/service.js";
import { srpServer } from "../pake/srp-server.js";
import type { WifiRadio } from "../services/wifi/messages.js";
import { espressifName } from "../session/espressif-name.js";
import { MAX_DATA_SIZE } from "../session/requests.js";
import { encodeText } from "../support/bytes.js";
import { closed, PakeError } from "../support/error.js";
import { WindowState } from "../wire/link.js";
import { TAG_SIZE } from "./cipher.js";
import { isShare, readShare } from "./handshake.js";
import { EspressifPeer, type PeerHost, SESSION_ENDPOINT } from "./peer.js";
import { malformed } from "./protobuf.js";
import { Scanner } from "./scanner.js";
import type { EspressifServer, EspressifTransport } from "./transport.js";
import { WifiEndpoints } from "./wifi.js";

export const MAX_REQUEST_SIZE = MAX_DATA_SIZE + TAG_SIZE;
/** Without `sec_patch_ver` 1, clients would use one nonce for every message. */
const VERSION = encodeText(
  '{"prov":{"ver":"netprov-v1.2","sec_ver":2,"sec_patch_ver":1,"cap":["wifi_prov","wifi_scan"]}}',
);

const SRP: Protocol = Object.freeze({ cipherSuite: srpServer, preparesEarly: true, configure() {} });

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
  service.attach = (device) => transport.listen(new Server(device, radio, transport, endpoints));
  return service;
}

class Server implements EspressifServer, PeerHost {
  readonly preparer: Preparer;
  readonly #scanner: Scanner;
  /** By address. At most two: the gate's handshake, and its session. */
  readonly #peers = new Map<string, EspressifPeer>();
  #isAdvertising = false;

  constructor(
    readonly device: DeviceParts,
    private readonly radio: WifiRadio,
    private readonly transport: EspressifTransport,
    readonly exposed: readonly string[] | undefined,
  ) {
    this.preparer = new Preparer(device, SRP);
    this.#scanner = new Scanner(radio, device);
    device.events.watch(() => this.#followGate());
  }

  call(address: string, endpoint: string, request: Uint8Array): Uint8Array | Promise<Uint8Array> {
    const peer = this.#peers.get(address);
    const fail = (error: unknown): never => {
      this.#end(peer, error);
      throw error;
    };
    try {
      if (request.length > MAX_REQUEST_SIZE) throw malformed(`is longer than ${MAX_REQUEST_SIZE} bytes`);
      if (endpoint === "proto-ver") {
        // An app asks this first, some seconds before it wants the networks.
        if (this.#isAdvertising && this.device.gate.isIdle) this.#scanner.refresh();
        return new Uint8Array(VERSION);
      }
      if (!peer) return this.#begin(address, endpoint, request);
      if (endpoint === SESSION_ENDPOINT && isShare(request)) return this.#beginAgain(peer, request);
      const answer = peer.call(endpoint, request);
      return answer instanceof Promise ? answer.catch(fail) : answer;
    } catch (error) {
      return fail(error);
    }
  }

  disconnect(address: string, mayReturn = false): void {
    const peer = this.#peers.get(address);
    if (mayReturn) peer?.giveWay();
    else this.#end(peer, new PakeError("CLOSED", "the app disconnected"));
  }

  onOpened(peer: EspressifPeer): WifiEndpoints {
    this.#hold(peer);
    return new WifiEndpoints(this.device, this.radio, this.#scanner, this.transport.canWait?.(peer.address) ?? false);
  }

  onEnded({ address, isLeaving, isHeld }: EspressifPeer): void {
    this.#peers.delete(address);
    if (isHeld) this.transport.hold?.(address, false);
    if (!isLeaving) this.transport.drop?.(address);
  }

  /** Whether the stored code may be tried. */
  get #expectsCode(): boolean {
    return this.device.gate.window.state === WindowState.Open && !isLocked(this.device.keys);
  }

  #begin(address: string, endpoint: string, request: Uint8Array): Uint8Array {
    if (endpoint !== SESSION_ENDPOINT) throw malformed("came without a session");
    const share = readShare(this.device.keys.crypto, request);
    if (this.#expectsCode && !this.#isAdvertising)
      throw new PakeError("NOT_SUPPORTED", "the device's code has no verifier for Espressif's apps");
    const peer = new EspressifPeer(this, address);
    this.#peers.set(address, peer);
    try {
      return peer.begin(share);
    } catch (error) {
      this.#end(peer, error);
      this.#peers.delete(address);
      throw error;
    }
  }

  /** As in ESP-IDF's security2.c, a first message starts afresh in any state. It is an attempt like any other. */
  #beginAgain(old: EspressifPeer, request: Uint8Array): Uint8Array {
    const hadSession = old === this.device.gate.session?.peer;
    this.#end(old, closed("the app began a new handshake"));
    const answer = this.#begin(old.address, SESSION_ENDPOINT, request);
    const peer = this.#peers.get(old.address);
    // The end of a session leaves its connection too little time for a handshake.
    if (hadSession && peer) this.#hold(peer);
    return answer;
  }

  #hold(peer: EspressifPeer): void {
    peer.isHeld = true;
    this.transport.hold?.(peer.address, true);
  }

  #end(peer: EspressifPeer | undefined, error: unknown): void {
    if (!peer) return;
    const { gate, events } = this.device;
    peer.isLeaving = true;
    if (peer === gate.session?.peer && !(error instanceof PakeError)) events.fail(error);
    gate.end(peer, error);
  }

  #followGate(): void {
    const { gate, keys, identity } = this.device;
    const key = this.#expectsCode ? srpBeside(keys, gate.window.key) : undefined;
    // An xs-pake session needs the heap more. After one of Espressif's, the app may be back at once.
    this.preparer.prepare(!gate.session || gate.session.peer instanceof EspressifPeer ? key : undefined);
    if (gate.handshake) this.preparer.pause();
    const isWanted = key !== undefined;
    if (isWanted === this.#isAdvertising) return;
    this.#isAdvertising = isWanted;
    if (isWanted) this.#scanner.refresh();
    this.transport.advertise?.(isWanted ? espressifName(identity.discriminator) : undefined);
  }
}
