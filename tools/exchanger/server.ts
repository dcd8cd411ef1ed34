import { once } from "node:events";
import { accessSync, constants } from "node:fs";
import { type AddressInfo, createServer, isIP, type Socket } from "node:net";
import { networkInterfaces } from "node:os";
import { nodeHost } from "../../hosts/node/host.js";
import { type ExchangerChannel, exchangerServer, exchangerVerifier } from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import { unusableFile } from "../io/files.js";
import { printFailure } from "../io/terminal.js";
import { Inbox } from "../simulator/inbox.js";
import { optionsFrom, streamOver, type SuiteFlags, warn } from "./common.js";
import { readVerifier, writeVerifier } from "./files.js";

const MAX_CLIENTS = 256;

interface ServerFlags extends SuiteFlags {
  p?: string;
  P: number;
  i?: string;
  d: string;
  n: number;
}

function addressOf(name: string | undefined): string {
  if (name === undefined || isIP(name)) return name ?? "0.0.0.0";
  const found = networkInterfaces()[name]?.find(({ family }) => family === "IPv4");
  if (!found) throw invalid(`there is no interface ${name} with an IPv4 address`);
  return found.address;
}

function timestamp(): string {
  const now = new Date();
  return new Date(+now - 60_000 * now.getTimezoneOffset())
    .toISOString()
    .slice(0, 19)
    .replace(/[-:]/g, "")
    .replace("T", "_");
}

async function save(channel: ExchangerChannel, inbox: Inbox): Promise<void> {
  let inFile = false;
  for (let packet; (packet = await channel.receive());) {
    const { type, data, more } = packet;
    if (!inFile) inbox.open(`client_${type}_${timestamp()}`);
    inbox.write(type === "file" ? data : Buffer.concat([data.at(-1) ? data : data.subarray(0, -1), Buffer.from("\n")]));
    inFile = type === "file" && more;
    if (!inFile) console.log(`Saved ${inbox.finish().path}`);
  }
}

export async function serverCommand(flags: ServerFlags): Promise<void> {
  const options = optionsFrom(flags);
  if (flags.p !== undefined) {
    writeVerifier(flags.G, await exchangerVerifier(nodeHost, flags.p, options));
    return console.log("Wrote w0.dat and L.dat.");
  }
  const verifier = readVerifier(".", flags.G);
  try {
    accessSync(`${flags.d}/`, constants.W_OK);
  } catch (error) {
    throw unusableFile(flags.d, error);
  }

  async function serve(socket: Socket): Promise<void> {
    const inbox = new Inbox(flags.d);
    let channel: ExchangerChannel | undefined;
    try {
      await save((channel = await exchangerServer(nodeHost, streamOver(socket), verifier, options)), inbox);
    } catch (error) {
      process.exitCode = printFailure(error);
    } finally {
      channel?.close();
      inbox.abort();
      socket.destroySoon();
    }
  }

  let clients = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    if (++clients === flags.n) server.close();
    void serve(socket);
  });
  server.maxConnections = MAX_CLIENTS;
  await once(server.listen(flags.P, addressOf(flags.i)), "listening").catch((error: Error) => {
    throw new Error(`cannot listen on that address and port: ${error.message}`);
  });
  const { address, port } = server.address() as AddressInfo;
  warn();
  console.log(`Listening on ${address}:${port}`);
}
