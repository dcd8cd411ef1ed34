// Commissioned over BLE or UDP. It joins the Wi-Fi network that its owner picks.
import { acceptRekeying, Device, joinLinks, receiveMessages } from "xs-pake/device";
import { openBle } from "xs-pake/esp32/ble";
import { openFlash, openHost } from "xs-pake/esp32/host";
import { openWifi } from "xs-pake/esp32/wifi";
import { attachButton } from "xs-pake/moddable/button";
import { openUdp } from "xs-pake/moddable/udp";
import { rejoinWifi, serveWifi } from "xs-pake/wifi";

/** BOOT on a C3 or C6 board. On an ESP32 or S3 board it is 0. */
const BUTTON = 9;

const host = openHost();
const radio = openWifi(host.clock);
const device: Device = new Device({
  host,
  flash: openFlash(),
  link: joinLinks(openBle(host.clock), openUdp()),
  services: [serveWifi(radio), acceptRekeying(), receiveMessages((text) => trace(`${text}\n`))],
  onEvent({ event }) {
    trace(`${event}\n`);
    if (event === "owner-forgotten") radio.leave();
  },
});
attachButton(device, BUTTON);
rejoinWifi(device.keys, radio).then((outcome) => outcome ?? device.openWindow());
