// The Wi-Fi radio, and what comes with its address: UDP, and the DNS-SD record.
import type { Host, Link, Presence } from "xs-pake/device";
import { UDP_PORT, UdpLink } from "xs-pake/moddable/udp";
import type { WifiRadio } from "xs-pake/wifi";
import { CHECK_INTERVAL } from "../moddable/udp-socket.js";
import { dnsSdAnnouncer } from "./dns-sd.js";
import { openWifi } from "./wifi.js";

export function openNetwork(host: Host, port = UDP_PORT, dnsSd = true): { radio: WifiRadio; link: Link } {
  const { clock } = host;
  const udp = new UdpLink(port);
  const announce = dnsSd ? dnsSdAnnouncer(host, port) : undefined;
  let presence: Presence | undefined;
  let timer: unknown;
  const radio = openWifi(clock, (address) => {
    if (timer !== undefined) clock.clear(timer);
    timer = undefined;
    if (address) check();
    announce?.(presence, address);
  });

  function check(): void {
    timer = clock.set(check, CHECK_INTERVAL);
    udp.socket.check();
  }

  function show(next?: Presence): void {
    presence = next;
    announce?.(presence, radio.address());
  }
  const link: Link = {
    listen: (receive) => udp.listen(receive),
    send: (bytes, peer) => udp.send(bytes, peer),
    announce: show,
    close() {
      show();
      udp.close();
    },
  };
  return { radio, link };
}
