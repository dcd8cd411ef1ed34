export { connectBluetooth, discoverBluetooth } from "./bluetooth.js";
export { discover } from "./discover.js";
export type { FoundDevice, SearchOptions } from "./found.js";
export { FileFlash, MemoryFlash } from "./flash.js";
export { nodeHost } from "./host.js";
export { connectUdp, listenUdp, type UdpLink } from "./udp.js";
