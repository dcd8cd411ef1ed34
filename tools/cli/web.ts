import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { WebSocketServer } from "ws";
import { parseAddress } from "../../hosts/node/address.js";
import { BLE_SCHEME } from "../../hosts/node/schemes.js";
import { invalid } from "../../modules/support/error.js";
import { ROOT } from "../build/cache.js";
import { unusableFile } from "../io/files.js";
import { dialGatt } from "../simulator/gatt.js";
import { type JsonFlag, printResult } from "./output.js";
import { brandedCss, brandedHtml } from "./web-brand.js";
import { pageScripts, type ScriptFlags } from "./web-scripts.js";
import { readTables } from "./web-text.js";
import { updateFiles } from "./web-updates.js";

interface WebFlags extends JsonFlag, ScriptFlags {
  text?: string[];
  update?: string[];
  port: number;
  out?: string;
}

const HOST = "127.0.0.1";
const MAX_PACKET = 1024;
const TYPES: Record<string, string> = { html: "text/html", css: "text/css", js: "text/javascript" };

function typeOf(name: string): string {
  const text = TYPES[name.split(".")[1]];
  return text ? `${text}; charset=utf-8` : "application/octet-stream";
}

async function pageFiles(flags: WebFlags): Promise<Map<string, Uint8Array>> {
  const folder = join(ROOT, "hosts/web/page");
  const read = (name: string): string => readFileSync(join(folder, name), "utf8");
  const tables = readTables(flags.text);
  const updates = updateFiles(flags.update);
  const files = new Map<string, Uint8Array>([
    ["index.html", Buffer.from(brandedHtml(read("index.html"), flags, tables.english))],
    ["style.css", Buffer.from(brandedCss(read("style.css"), flags))],
  ]);
  return new Map([...files, ...(await pageScripts(folder, flags, tables.others, [...updates.keys()])), ...updates]);
}

export async function webCommand(flags: WebFlags): Promise<void> {
  const { device, out } = flags;
  if (device !== undefined && !device.startsWith(BLE_SCHEME)) throw invalid(`--device must be ${BLE_SCHEME}HOST:PORT`);
  if (device) parseAddress(device.slice(BLE_SCHEME.length));
  const files = await pageFiles(flags);
  if (out === undefined) return serve(files, flags);
  try {
    mkdirSync(out, { recursive: true });
    for (const [name, bytes] of files) writeFileSync(join(out, name), bytes);
  } catch (error) {
    throw unusableFile(out, error);
  }
  printResult(flags, { out, files: [...files.keys()] }, `Wrote the page to ${out}. Host it over HTTPS.`);
}

async function serve(files: Map<string, Uint8Array>, flags: WebFlags): Promise<void> {
  // The Host is checked too, since another site can point a name of its own at loopback.
  const isOurs = (host?: string): boolean => host === `${HOST}:${port}` || host === `localhost:${port}`;
  const server = createServer(({ url = "/", headers }, response) => {
    const name = url.split("?")[0].slice(1) || "index.html";
    const file = files.get(name);
    if (!isOurs(headers.host)) response.writeHead(403).end();
    else if (!file) response.writeHead(404).end();
    else response.writeHead(200, { "content-type": typeOf(name), "x-frame-options": "DENY" }).end(file);
  });
  const bridge = new WebSocketServer({ noServer: true, maxPayload: MAX_PACKET });
  server.on("upgrade", (request, socket, head) => {
    const { host, origin } = request.headers;
    const { device } = flags;
    if (!device || !isOurs(host) || origin !== `http://${host}`)
      return void socket.on("error", () => {}).end("HTTP/1.1 403 Forbidden\r\n\r\n");
    bridge.handleUpgrade(request, socket, head, (page) => {
      const air = Object.assign(dialGatt(device), {
        onPacket: (bytes: Uint8Array) => page.send(bytes),
        onClose: () => page.close(),
      });
      page.on("message", air.send).on("close", air.close).on("error", air.close);
    });
  });
  await once(server.listen(flags.port, HOST), "listening").catch((error: Error) => {
    throw new Error(`cannot listen on that port: ${error.message}`);
  });
  const { port } = server.address() as AddressInfo;
  const url = `http://${HOST}:${port}/`;
  printResult(flags, { event: "listening", host: HOST, port, url }, `Open ${url}`);
}
