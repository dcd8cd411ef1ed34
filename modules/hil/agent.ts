// The board's side of `xs-pake hil`. It obeys whoever holds the serial line, so it belongs in test firmware only.
import { type DriverCall, execute, offeredBy, toHex } from "../conformance/call.js";
import { isProvisioned, storeCredential } from "../device/credential.js";
import { Device } from "../device/device.js";
import { clearingAttempts } from "../device/gate/guess-limits.js";
import { SETUP_KEY, VERIFIER_KEY } from "../device/slots.js";
import type { Flash } from "../keys/flash.js";
import { KeyStore } from "../keys/store.js";
import { type Host, TEST_VENDOR } from "../session/host.js";
import { matterSuite } from "../session/suites/matter.js";
import { constant } from "../support/bytes.js";
import { checkRange, invalid, PakeError } from "../support/error.js";
import { freezeGenerators, type Script, Task } from "../support/task.js";
import { Timer } from "../support/timer.js";
import { MAX_MESSAGE_SIZE } from "../wire/message.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE } from "../wire/pase.js";
import { bytesIn, checkCall, isSmallJson } from "./limits.js";
import { encodeLine, ENQUIRY, LineReader } from "./lines.js";

export const AGENT_VERSION = 1;
const MAX_ID_LENGTH = 64;
const VERIFIER_SIZE = 97;

export interface AgentOptions {
  host: Host;
  flash: Flash;
  /** Sends bytes down the serial line. */
  write(bytes: Uint8Array): void;
  /** Restarts the board. */
  reset(): void;
}

/** A request gets a reply with its `id`, and `result` or `error`. A `packet` goes either way, and gets none. */
export type AgentRequest =
  | { do: "hello" | "status" | "start" | "clean" | "reset" }
  | { do: "random"; size: number }
  | { do: "call"; driver: number; call: DriverCall }
  | { do: "provision"; verifier: string; salt: string; iterations: number; format: boolean };

export class Agent {
  readonly #options: AgentOptions;
  readonly #lines = new LineReader((message) => this.#handle(message), isSmallJson);
  readonly #timer: Timer;
  /** Differs after each restart. */
  readonly #boot: string;
  #running: { id: unknown; task: Task<unknown> } | undefined;
  #device: Device | undefined;
  /** The device goes on without a driver that fails, but the run must not pass. */
  #driverFailure: string | undefined;
  #toDevice: ((bytes: Uint8Array, peer: string) => void) | undefined;

  constructor(options: AgentOptions) {
    this.#options = options;
    this.#timer = new Timer(options.host.clock, () => this.#step());
    this.#boot = this.#random(8);
  }

  /** Takes what came up the serial line, in pieces of any size. */
  receive(bytes: Uint8Array): void {
    let at = 0;
    for (let enquiry; (enquiry = bytes.indexOf(ENQUIRY, at)) >= 0; at = enquiry + 1) {
      this.#send({ more: true });
      this.#lines.add(bytes.subarray(at, enquiry));
    }
    this.#lines.add(bytes.subarray(at));
  }

  #send(message: object): void {
    this.#options.write(encodeLine(message));
  }

  #handle(message: Record<string, unknown>): void {
    const { id, packet } = message;
    if (typeof packet === "string") {
      if (packet.length <= 2 * MAX_MESSAGE_SIZE) this.#toDevice?.(constant(packet), "serial");
      return;
    }
    // A reply repeats the id.
    if (typeof id === "object" || (typeof id === "string" && id.length > MAX_ID_LENGTH)) return;
    this.#running?.task.cancel();
    this.#running = { id, task: new Task(this.serve(message as AgentRequest)) };
    this.#timer.start(0);
  }

  #step(): void {
    const { id, task } = this.#running as { id: unknown; task: Task<unknown> };
    try {
      if (!task.step()) return this.#timer.start(0);
      this.#send({ id, result: task.result });
    } catch (error) {
      this.#send({ id, error: String(error) });
    }
    this.#running = undefined;
  }

  #random(size: number): string {
    checkRange("the size", size, 1, 256);
    const bytes = new Uint8Array(size);
    this.#options.host.random(bytes);
    return toHex(bytes);
  }

  /** Stops the device, so that one store at a time has the flash. */
  #store(): KeyStore {
    this.#device?.close();
    this.#device = this.#driverFailure = undefined;
    return new KeyStore(this.#options.host, this.#options.flash);
  }

  private *serve(request: AgentRequest): Script<unknown> {
    const { host, flash } = this.#options;
    switch (request.do) {
      case "hello":
        return {
          version: AGENT_VERSION,
          boot: this.#boot,
          answersEnquiries: true,
          drivers: host.drivers.map((driver) => ({ name: driver.name, offers: offeredBy(driver) })),
        };
      case "random":
        return this.#random(request.size);
      case "call": {
        checkCall(host.drivers, request.driver, request.call);
        const start = host.clock.now();
        const outcome = yield* execute(host.drivers[request.driver], request.call);
        // An emulated board's clock moves only between slices.
        yield;
        return { outcome, milliseconds: host.clock.now() - start };
      }
      case "status": {
        if (this.#driverFailure) throw new PakeError("HARDWARE_FAILURE", this.#driverFailure);
        const keys = this.#device?.keys ?? this.#store();
        return { provisioned: isProvisioned(keys), attempts: this.#device?.attempts, served: keys.driverReport() };
      }
      case "provision": {
        const salt = bytesIn("the salt", request.salt, MAX_SALT_SIZE);
        const verifier = bytesIn("the verifier", request.verifier, VERIFIER_SIZE);
        checkRange("the iterations", request.iterations, 1, MAX_ITERATIONS);
        if (request.format) KeyStore.format(host, flash);
        const keys = this.#store();
        const setup = {
          suite: matterSuite.name,
          salt,
          iterations: request.iterations,
          discriminator: 0,
          vendorId: TEST_VENDOR,
          productId: 0,
        };
        storeCredential(keys, matterSuite, setup, verifier);
        return keys.log.run(clearingAttempts(keys));
      }
      case "start":
        if (this.#device) throw new PakeError("BAD_STATE", "the device runs already");
        this.#device = new Device({
          host,
          flash,
          link: {
            listen: (receive) => (this.#toDevice = receive),
            send: (bytes) => this.#send({ packet: toHex(bytes) }),
            close: () => (this.#toDevice = undefined),
          },
          endpoints: { echo: (bytes) => bytes },
          onEvent: (event) => {
            if (event.event === "driver-failed")
              this.#driverFailure ??= `${event.driver} was set aside for ${event.primitive}: ${event.reason}`;
          },
        });
        return this.#device.openWindow(Infinity);
      case "clean":
        return this.#store().replaceKeys([], [VERIFIER_KEY, SETUP_KEY]);
      case "reset":
        return this.#options.reset();
      default:
        throw invalid("the agent has no such request");
    }
  }
}

freezeGenerators(Agent.prototype["serve"]);
