// The example device, on an ESP32 that takes signed updates.
import Resource from "Resource";
import { startDevice } from "xs-pake/board";
import { receiveMessages } from "xs-pake/device";
import { openSlots } from "xs-pake/esp32/slots";
import { acceptUpdates } from "xs-pake/update";

const publicKey = String.fromArrayBuffer(new Resource("trusted-key.pem").slice(0));

startDevice({
  services: [receiveMessages((text) => trace(`${text}\n`)), acceptUpdates(openSlots(), { trust: [publicKey] })],
});
