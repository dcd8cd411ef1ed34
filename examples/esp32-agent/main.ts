// The test firmware for `xs-pake hil`. Whoever holds its serial line can replace its keys, so never ship it.
import { openFlash, openHost } from "xs-pake/esp32/host";
import { runSerialAgent } from "xs-pake/moddable/serial-agent";

runSerialAgent({ host: openHost(), flash: openFlash() }, { port: 1, receive: 4, transmit: 5 });
