// The services and endpoints that one session can reach. What they throw as they start or close is an event.
import { PakeError } from "../support/error.js";
import type { Gate, GateOptions, GateService } from "./gate/gate.js";
import type { AppEndpoints, Caller, Reply, Service } from "./service.js";

type Started = ReturnType<Service>;

export class SessionServices {
  /** By their place in the options. A lazy one is missing until it is needed. */
  private readonly started: (Started | undefined)[] = [];
  private isClosed = false;
  /** The endpoint that was called last, and where it was found. */
  private lastName: string | undefined;
  private lastEndpoints: AppEndpoints | undefined;

  constructor(
    private readonly gate: Gate,
    private readonly options: GateOptions,
    readonly caller: Caller,
  ) {}

  open(): void {
    const { services = [] } = this.options;
    // Each call to the app can end the session.
    for (let i = 0; i < services.length && !this.isClosed; i++)
      if (!services[i].isLazy) this.started[i] = this.start(services[i]);
    if (this.isClosed) this.close();
  }

  /** The app's own endpoints come first, and then each service's in turn. */
  call(name: string, data: Uint8Array): Reply | Promise<Reply> {
    if (name !== this.lastName || !this.lastEndpoints?.[name]) {
      const { services = [] } = this.options;
      let { endpoints } = this.options;
      for (let i = 0; !endpoints?.[name] || !Object.prototype.hasOwnProperty.call(endpoints, name); i++) {
        if (i === services.length) throw new PakeError("DOES_NOT_EXIST", `the device has no endpoint "${name}"`);
        endpoints = (this.started[i] ??= this.start(services[i])).endpoints;
      }
      this.lastName = name;
      this.lastEndpoints = endpoints;
    }
    const endpoint = (this.lastEndpoints as AppEndpoints)[name];
    return endpoint(data, this.caller);
  }

  close(): void {
    const { started } = this;
    this.isClosed = true;
    for (let i = 0; i < started.length; i++) {
      const service = started[i];
      started[i] = undefined;
      if (service?.close) this.gate.guard(() => service.close?.());
    }
  }

  private start(service: GateService): Started {
    const { gate } = this;
    try {
      return service(gate.keys, this.caller, gate);
    } catch (error) {
      gate.emit({ event: "error", error });
      return { endpoints: {} };
    }
  }
}
