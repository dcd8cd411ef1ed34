// Commissioned over whatever the board has: BLE, UDP or both. With a radio, it joins the network that its owner picks.
import { startDevice } from "xs-pake/board";
import { receiveMessages } from "xs-pake/device";

startDevice({ services: [receiveMessages((text) => trace(`${text}\n`))] });
