// Commissioned over whatever the board has: BLE, UDP or both. With a radio, it joins the network that its owner picks.
import { openBoard } from "xs-pake/board";
import { acceptRekeying, Device, receiveMessages } from "xs-pake/device";
import { acceptOwners } from "xs-pake/owners";

const board = openBoard();
const device = new Device({
  host: board.host,
  flash: board.flash,
  link: board.link,
  services: [
    ...board.services,
    // An owner can come back over BLE, even if the network is gone for good.
    acceptOwners({ stayConnectable: true }),
    acceptRekeying(),
    receiveMessages((text) => trace(`${text}\n`)),
  ],
  onEvent(event) {
    // With its members, which name a vendor's call that has failed, and its code.
    let line = "";
    for (const name in event) line += ` ${event[name as keyof typeof event]}`;
    trace(`${line.slice(1)}\n`);
    if (event.event === "owner-forgotten") board.radio?.leave();
  },
});
if (!board.attachButton(device)) trace("this board names no button\n");

// Once the device has an owner or a network, only the button or an invitation opens its window.
board.rejoinWifi(device).then((outcome) => {
  if (outcome === undefined && device.owners.length === 0) device.openWindow();
});
