// Commissioned over BLE. Only its release build fits below the key slots: to debug, start from examples/device.
import { acceptRekeying, Device, receiveMessages } from "xs-pake/device";
import { attachButton } from "xs-pake/moddable/button";
import { openBle } from "xs-pake/nrf52/ble";
import { openFlash, openHost } from "xs-pake/nrf52/host";

/** Button 1 of the nRF52840 DK. */
const BUTTON = 11;

const host = openHost();
const device = new Device({
  host,
  link: openBle(host.clock),
  flash: openFlash(),
  services: [acceptRekeying(), receiveMessages((text) => trace(`${text}\n`))],
  onEvent: ({ event }) => trace(`${event}\n`),
});
attachButton(device, BUTTON);
device.openWindow();
