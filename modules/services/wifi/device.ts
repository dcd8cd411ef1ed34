// The device's side of the Wi-Fi service. A password goes in, and never comes back out.
import { builtIn, type DeviceParts, type Service } from "../../device/service.js";
import { WIFI_KEY } from "../../device/slots.js";
import { concat } from "../../support/bytes.js";
import { nextTurn } from "../../support/timer.js";
import { decodeTlv, encodeTlv, type Members } from "../../wire/tlv.js";
import { savedNetwork, scanNetworks, tryNetwork, type WifiState } from "./device-networks.js";
import { CUT_TAG, WIFI_AUTHS, WifiEndpoint, type WifiList, type WifiOutcome, type WifiRadio } from "./messages.js";

/** A request is acknowledged within 200 ms, and that must have left the radio too. */
const ACKNOWLEDGING_TIME = 250;
/** Long enough for an answer that was lost to be sent again. */
const QUIET_TIME = 500;

export function serveWifi(radio: WifiRadio): Service {
  // An app that wraps the service does not pass `attach` on.
  let attached: DeviceParts | undefined;
  let state: WifiState = {};
  /** There while the radio is still on a network that was forgotten. After a newer trial it need not leave. */
  let forgotten: { trial?: object } | undefined;
  const isLeaving = (): boolean => forgotten !== undefined && forgotten.trial === state.trial;
  const start: Service = (keys, caller) => {
    let open = true;

    /** The device, if the caller may be unable to hear it once the radio has left its network. */
    function overNetwork(): DeviceParts | undefined {
      return caller && radio.address() && !attached?.link.isReliable?.(caller.peer) ? attached : undefined;
    }

    async function join(request: Uint8Array): Promise<Uint8Array> {
      const device = overNetwork();
      let trying: Promise<WifiOutcome>;
      try {
        // With the acknowledgement, a commissioner waits a minute for the answer. Without it, it soon gives up.
        if (device) await new Promise<void>((resolve) => device.clock.set(resolve, ACKNOWLEDGING_TIME));
        const fields = decodeTlv(request);
        trying = tryNetwork(keys, radio, fields.bytes(1), fields.bytes(2), () => open, state);
      } finally {
        request.fill(0);
      }
      try {
        return encodeOutcome(await trying, radio);
      } finally {
        // An answer's retransmissions would run out while the radio is on no network.
        if (device) await state.wayBack;
      }
    }

    /** So the answer gets out, and so do those to the requests that follow at once. */
    function leaveWhenQuiet(device: DeviceParts): void {
      const { clock, gate, events } = device;
      clock.set(() => {
        if (!isLeaving()) return;
        const now = clock.now();
        if (open && now - (gate.session?.peer.waitingSince ?? now) < QUIET_TIME) return leaveWhenQuiet(device);
        forgotten = undefined;
        events.guard(() => radio.leave());
      }, QUIET_TIME);
    }

    return {
      close: () => (open = false),
      endpoints: {
        [WifiEndpoint.JOIN]: join,
        [WifiEndpoint.SCAN]: async () => encodeNetworks(await scanNetworks(radio, state), state),
        [WifiEndpoint.STATUS]: () => encodeTlv([savedNetwork(keys)?.[0], isLeaving() ? undefined : radio.address()]),
        async [WifiEndpoint.FORGET]() {
          await keys.log.save(keys.storing([], [WIFI_KEY]));
          const device = overNetwork();
          if (!device) return radio.leave();
          if (!isLeaving()) leaveWhenQuiet(device);
          forgotten = { trial: state.trial };
        },
      },
    };
  };
  return builtIn(start, (device) => {
    attached = device;
    state = device.wifi;
  });
}

function encodeOutcome(outcome: WifiOutcome, radio: WifiRadio): Uint8Array {
  // A commissioner that does not know of field 3 still gets an outcome that it can word.
  if (outcome === "unsupported") return encodeTlv(["failed", undefined, true]);
  return encodeTlv([outcome, outcome === "connected" ? radio.address() : undefined]);
}

/** One structure, which grows by a member in each turn. All twenty at once would take more than a slice. */
async function encodeNetworks(networks: Readonly<WifiList>, { clock }: WifiState): Promise<Uint8Array> {
  let list = encodeTlv([]);
  for (let i = 0; i < networks.length; i++) {
    const { ssid, rssi, secured, auth } = networks[i];
    const mode = WIFI_AUTHS.indexOf(auth!);
    const loss = Math.min(255, Math.max(0, -Math.round(rssi)));
    list = withMember(list, i + 1, [ssid, loss, secured, mode < 0 ? undefined : mode]);
    await nextTurn(clock);
  }
  return networks.isCut ? withMember(list, CUT_TAG, true) : list;
}

function withMember(structure: Uint8Array, tag: number, value: Members[number]): Uint8Array {
  const members = new Array(tag);
  members[tag - 1] = value;
  return concat(structure.subarray(0, -1), encodeTlv(members).subarray(1));
}
