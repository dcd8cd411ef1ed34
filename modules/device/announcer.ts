// Tells the link what the device shows to those who look for it.
import { type Link, WindowState } from "../wire/link.js";
import type { DeviceParts } from "./service.js";

export class Announcer {
  /** What the link was last told. */
  private window: WindowState | undefined;
  private deviceId: string | undefined;

  constructor(
    private readonly device: DeviceParts,
    private readonly link: Link,
  ) {
    device.events.watch(() => this.update());
  }

  /** Lets the link hear of the window's next opening, even if it is open now. */
  expectOpening(): void {
    if (this.window === WindowState.Open) this.window = undefined;
  }

  private update(): void {
    const { link, window: before } = this;
    const {
      owners,
      window: { state: window },
    } = this.device.gate;
    const deviceId = owners?.deviceId;
    if (window === before && deviceId === this.deviceId) return;
    this.window = window;
    this.deviceId = deviceId;
    const { discriminator, vendorId, productId } = this.device.identity;
    const connectable = window !== WindowState.Closed || (deviceId !== undefined && owners?.stayConnectable === true);
    // In this order, a link that stays connectable has no gap.
    if (window && window !== before) link.advertise?.({ discriminator, vendorId, productId });
    link.announce?.({ discriminator, vendorId, productId, window, deviceId, connectable });
    if (!window && before) link.advertise?.();
  }
}
