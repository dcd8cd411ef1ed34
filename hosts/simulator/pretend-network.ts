// Ties a simulated device's UDP to its pretend radio, so that it cannot be heard while it is off the computer's network.
import type { Link } from "../../modules/device.js";
import type { WifiRadio } from "../../modules/wifi.js";
import { NEAR_ADDRESS } from "./pretend-wifi.js";

export interface PretendNetwork {
  readonly radio: WifiRadio;
  carry(udp: Link): Link;
}

/**
 * A device with no network to be on would be reached over Bluetooth, for which UDP then stands in. So one that has
 * forgotten its network is silent only to the last peer that it heard while `isSaved()` held.
 */
export function pretendNetwork(inner: WifiRadio, isSaved: () => boolean): PretendNetwork {
  /** Whether it has been on a network since it last gave one up. */
  let hasNetwork = false;
  let lastPeer: string | undefined;
  let cutOff: string | undefined;

  function reaches(peer: string): boolean {
    return hasNetwork ? inner.address() === NEAR_ADDRESS : peer !== cutOff;
  }

  return {
    radio: {
      ...inner,
      async join(ssid, password) {
        const outcome = await inner.join(ssid, password);
        hasNetwork ||= outcome === "connected";
        return outcome;
      },
      leave() {
        if (hasNetwork) cutOff = lastPeer;
        hasNetwork = false;
        inner.leave();
      },
    },
    carry: (udp) => ({
      ...udp,
      send(bytes, peer) {
        if (reaches(peer)) udp.send(bytes, peer);
      },
      listen(receive, lose) {
        udp.listen((bytes, peer) => {
          if (!reaches(peer)) return;
          if (isSaved()) lastPeer = peer;
          receive(bytes, peer);
        }, lose);
      },
    }),
  };
}
