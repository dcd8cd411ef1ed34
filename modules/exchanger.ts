export type { ByteStream, ExchangerChannel, ExchangerPacket } from "./compat/exchanger-channel.js";
export { exchangerClient, type ExchangerOptions, exchangerServer, exchangerVerifier } from "./compat/exchanger.js";
export { exchangerSuite } from "./session/suites/exchanger.js";
