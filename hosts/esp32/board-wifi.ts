// `xs-pake/board` on an ESP32-S2: Wi-Fi, and no Bluetooth.
export { openWifiBoard as openBoard } from "xs-pake/esp32/wifi-board";
