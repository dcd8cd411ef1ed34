// matter.js as an independent peer: its own PASE, exchanges and sessions, on loopback.
import {
  Logger,
  LogLevel,
  MemoryStorageDriver,
  StorageManager,
  TransportSet,
  UdpTransport,
  Lifetime,
} from "@matter/general";
import { NodeJsCrypto, NodeJsNetwork } from "@matter/nodejs";
import {
  ExchangeManager,
  FabricManager,
  PaseClient,
  PaseServer,
  SecureChannelProtocol,
  SessionManager,
} from "@matter/protocol";

Logger.level = LogLevel.FATAL;

export const matterCrypto = new NodeJsCrypto();

/** `transport` stands in for UDP. */
export async function withMatter(host, use, transport) {
  const storage = new StorageManager(new MemoryStorageDriver());
  await storage.initialize();
  const fabrics = new FabricManager(matterCrypto, storage.createContext("fabrics"));
  const sessions = new SessionManager({ fabrics, storage: storage.createContext("sessions") });
  await fabrics.construction.ready;
  await sessions.construction.ready;
  const network = new NodeJsNetwork();
  transport ??= await UdpTransport.create(network, host.includes(":") ? "udp6" : "udp4", 0, host);
  const transports = new TransportSet();
  transports.add(transport);
  const exchanges = new ExchangeManager({ lifetime: Lifetime.process, entropy: matterCrypto, transports, sessions });
  const protocol = new SecureChannelProtocol(sessions, fabrics);
  exchanges.addProtocolHandler(protocol);

  try {
    return await use({
      sessions,
      exchanges,
      port: transport.port,
      async pair(port, passcode) {
        const channel = await transport.openChannel({ type: "udp", ip: host, port });
        const unsecured = sessions.createUnsecuredSession({ channel, isInitiator: true });
        const exchange = exchanges.initiateExchangeForSession(unsecured, 0);
        try {
          return await new PaseClient(sessions).pair(sessions.sessionParameters, exchange, channel, passcode);
        } finally {
          await unsecured.initiateClose();
        }
      },
      async serve(passcode, parameters) {
        protocol.setPaseCommissioner(await PaseServer.fromPin(sessions, passcode, parameters));
      },
    });
  } finally {
    await exchanges.close();
    await sessions.close();
    await transports.close();
    await network.close();
  }
}

/** matter.js pairs with a running `xs-pake device` and closes the session, so many times. */
export function pairRepeatedly(device, passcode, times, host = "127.0.0.1") {
  return withMatter(host, async (matter) => {
    for (let run = 1; run <= times; run++) {
      await (await matter.pair(device.port, passcode)).initiateClose();
      await device.seen("session-closed", run);
    }
    return device.seen("session-closed", times);
  });
}
