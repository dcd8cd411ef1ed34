// Espressif's SoftAP transport for a simulated device: each call is a POST of raw bytes to /ENDPOINT.
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import type { Address } from "../../hosts/node/address.js";
import { MAX_REQUEST_SIZE } from "../../modules/espressif/server.js";
import { MAX_NAME_SIZE } from "../../modules/session/requests.js";
import { type EspressifRelay, TryAgain } from "./espressif-relay.js";

const MAX_CONNECTIONS = 16;
/** Cookies that are remembered after their connections have closed. */
const MAX_SESSIONS = 64;
/** For a whole request to arrive. */
const REQUEST_LIMIT = 10_000;

/** A TCP connection, or all that bring its cookie. The cookie stays out of the peer's name, which events show. */
interface HttpSession {
  readonly cookie: number;
  readonly peer: string;
  readonly sockets: Set<Socket>;
}

export async function listenEspressif(
  { host, port }: Address,
  relay: EspressifRelay,
): Promise<{ port: number; close(): void }> {
  const byCookie = new Map<number, HttpSession>();
  const bySocket = new WeakMap<Socket, HttpSession>();
  let count = 0;

  function newSession(): HttpSession {
    const session = { cookie: randomInt(1, 2 ** 31), peer: `espressif-http-${++count}`, sockets: new Set<Socket>() };
    const unused = byCookie.size < MAX_SESSIONS ? undefined : [...byCookie.values()].find((each) => !each.sockets.size);
    if (unused) byCookie.delete(unused.cookie);
    byCookie.set(session.cookie, session);
    return session;
  }

  function sessionOf({ socket, headers }: IncomingMessage): HttpSession {
    const known = bySocket.get(socket);
    if (known) return known;
    const session = byCookie.get(Number(/\bsession=(\d+)/.exec(headers.cookie ?? "")?.[1])) ?? newSession();
    bySocket.set(socket, session);
    session.sockets.add(socket);
    socket.once("close", () => {
      session.sockets.delete(socket);
      if (!session.sockets.size) relay.disconnect(session.peer, true);
    });
    return session;
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { peer, cookie } = sessionOf(request);
    function refuse(status: number, reason: string, connection = "close"): void {
      relay.disconnect(peer);
      const headers = { "content-type": "text/plain", "x-content-type-options": "nosniff", connection };
      response.writeHead(status, headers).end(reason);
    }
    const endpoint = (request.url ?? "").slice(1);
    // Otherwise any page in the user's browser could spend the device's attempts.
    if (request.headers.origin) return refuse(403, "web pages may not call the device");
    if (request.method !== "POST") return refuse(405, "each call is a POST");
    if (!endpoint || Buffer.byteLength(endpoint) > MAX_NAME_SIZE) return refuse(404, "the path is no endpoint's name");
    if (request.headers["transfer-encoding"]) return refuse(411, "a call needs a Content-Length");
    if (Number(request.headers["content-length"]) > MAX_REQUEST_SIZE)
      return refuse(413, `a call is at most ${MAX_REQUEST_SIZE} bytes`);
    try {
      const answer = await relay.call(peer, endpoint, Buffer.concat(await request.toArray()));
      response.setHeader("set-cookie", `session=${cookie}`).setHeader("content-type", "application/octet-stream");
      response.end(answer);
    } catch (error) {
      refuse(500, (error as Error).message, error instanceof TryAgain ? "keep-alive" : "close");
    }
  }

  // The apps wait 5 seconds between two questions, which is just when Node would close an idle connection.
  const options = { keepAliveTimeout: 60_000, requestTimeout: REQUEST_LIMIT, connectionsCheckingInterval: 1000 };
  const server = createServer({ ...options, noDelay: true }, serve);
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), "listening").catch((error: Error) => {
    throw new Error(`cannot serve Espressif's endpoints on that address and port: ${error.message}`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    close: () => server.close().closeAllConnections(),
  };
}
