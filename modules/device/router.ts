// Starts the services of one session, and finds the endpoint that a request names.
import { PakeError } from "../support/error.js";
import type { AppEndpoints, Caller, Reply } from "./endpoint.js";
import type { SessionEndpoints } from "./gate/active-session.js";
import type { DeviceParts, Service, StartService } from "./service.js";

type Started = ReturnType<Service>;

/** What a service throws as it starts or closes is an event. */
export class Router implements SessionEndpoints {
  /** By their place in the options. A lazy one is kept once it has had a request, and only if it has a `close`. */
  private readonly started: (Started | undefined)[] = [];
  /** The last request's endpoint, and the place of the service that had it. */
  private lastName = "";
  private lastPlace = 0;
  private isClosed = false;

  constructor(
    private readonly device: DeviceParts,
    private readonly app: { readonly services?: readonly Service[]; readonly endpoints?: AppEndpoints },
    private readonly caller: Caller,
  ) {}

  open(): void {
    const { services = [] } = this.app;
    // Each call to the app can end the session.
    for (let i = 0; i < services.length && !this.isClosed; i++)
      if (!services[i].isLazy) this.started[i] = this.start(services[i]);
    if (this.isClosed) this.close();
  }

  /** The app's own endpoints come first, and then each service's in turn. */
  call(name: string, data: Uint8Array): Reply | Promise<Reply> {
    const { services } = this.app;
    let { endpoints } = this.app;
    const isRepeat = name === this.lastName;
    let place = -1;
    while (!endpoints?.[name] || !Object.prototype.hasOwnProperty.call(endpoints, name)) {
      const service = services?.[++place];
      if (!service) throw new PakeError("DOES_NOT_EXIST", `the device has no endpoint "${name}"`);
      // A file's pieces need not ask our other services again and again.
      if (isRepeat && place < this.lastPlace && service.isLazy) continue;
      const started = this.started[place] ?? this.start(service);
      endpoints = started.endpoints;
      if (!service.isLazy || (started.close && endpoints[name] !== undefined)) this.started[place] = started;
    }
    this.lastName = name;
    this.lastPlace = place;
    const endpoint = endpoints[name];
    return endpoint(data, this.caller);
  }

  close(): void {
    const { started } = this;
    this.isClosed = true;
    for (let i = 0; i < started.length; i++) {
      const service = started[i];
      started[i] = undefined;
      if (service?.close) this.device.events.guard(() => service.close?.());
    }
  }

  private start(service: StartService): Started {
    const { device } = this;
    try {
      return service(device.keys, this.caller, device);
    } catch (error) {
      device.events.fail(error);
      return { endpoints: {} };
    }
  }
}
