export { FileFlash, MemoryFlash } from "./flash.js";
export { nodeHost } from "./host.js";
export { connectUdp, listenUdp, type UdpLink } from "./udp.js";
