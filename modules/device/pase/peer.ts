// One commissioner on Matter's message layer: its handshake, and the session that it leads to.
import { Handshake, type HandshakeListener, type Side, wrongCode } from "../../session/handshake.js";
import { sessionChannel } from "../../session/requests.js";
import { EMPTY, pack } from "../../support/bytes.js";
import { hasCode, PakeError } from "../../support/error.js";
import type { Channel } from "../../wire/channel.js";
import type { SecureFraming } from "../../wire/framing.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL, type Status } from "../../wire/status.js";
import type { Peer } from "../gate/peer.js";
import type { DeviceParts } from "../service.js";
import { type DeviceWire, RequestServer } from "./requests.js";

export class PasePeer implements Peer, HandshakeListener<void> {
  isProven: boolean | undefined;
  isCheap: boolean;
  session: RequestServer | undefined;
  private handshake: Handshake<void> | undefined;

  constructor(
    private readonly device: DeviceParts,
    private readonly wire: DeviceWire,
    readonly channel: Channel,
    private readonly exchange: number,
    readonly address: string,
    readonly ownerId: number | undefined,
  ) {
    // Naming an owner is enough to have the device prepare for that one.
    this.isCheap = !ownerId;
  }

  get waitingSince(): number | undefined {
    return (this.session ?? this.handshake)?.waitingSince;
  }

  run(protocol: number, script: Side<void>): void {
    this.handshake = new Handshake(this.wire, this.channel, this.exchange, protocol, this, script);
    this.handshake.start();
  }

  refuse(status: Uint8Array): void {
    this.channel.send(this.exchange, SECURE_CHANNEL, Opcode.StatusReport, status, false);
  }

  /** From now on the session has the framing, and wipes it in the end. */
  establish(framing: SecureFraming): void {
    this.session = new RequestServer(this.device, this.wire, this, sessionChannel(this.wire, this.channel, framing));
  }

  end(error: unknown): void {
    if (this.session) {
      this.session.close();
      return this.wire.link.hold?.(this.address, false);
    }
    if (hasCode(error, "BUSY")) this.refuse(busy(1000));
    this.handshake?.onFailure(error as PakeError);
  }

  onDone(): void {
    const { gate } = this.device;
    this.handshake = undefined;
    try {
      if (gate.session?.peer === this) this.wire.link.hold?.(this.address, true);
    } catch (error) {
      gate.end(this, error);
    }
  }

  onFailed(error: unknown): void {
    this.device.gate.end(this, error);
  }

  explain(_: Status, awaited: number | undefined): PakeError {
    return awaited === Opcode.Pake3 || awaited === Opcode.Pake5
      ? wrongCode()
      : new PakeError("REFUSED", "the commissioner gave up the handshake");
  }
}

/** The status report that asks a peer to come back after so many milliseconds. */
export function busy(wait: number, challenge = EMPTY): Uint8Array {
  return encodeStatus(General.Busy, Detail.Busy, pack(2, wait, challenge));
}
