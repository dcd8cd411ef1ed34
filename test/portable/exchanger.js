// libexchanger's recorded exchanges through our client, and our two ends over a stream that gives a few bytes at a time.
import { exchangerClient, exchangerServer, exchangerVerifier } from "../../dist/modules/exchanger.js";
import { bytes, hex, scripted } from "./hex.js";

const optionsOf = ({ group, hash, mac, client, server, aad }) => ({
  curve: `p${group.slice(2)}`,
  hash: hash.toLowerCase(),
  mac: mac.toLowerCase(),
  client,
  server,
  aad,
});
const block = (text) => hex(Uint8Array.of(text.length / 2, 0)) + text;

export async function replay(driver, cases, { clock }) {
  const results = [];
  for (const each of cases) {
    const host = { drivers: [driver], clock, random: scripted(bytes(each.x)) };
    const incoming = [each.pB, each.Fb, each.sealed_greeting].map((text) => bytes(block(text)));
    const sent = [];
    const stream = { read: async () => incoming.shift(), write: (data) => sent.push(hex(data.subarray(2))) };
    const channel = await exchangerClient(host, stream, each.password, optionsOf(each));
    const greeting = channel.open(bytes(each.sealed_greeting));
    const verifier = hex(await exchangerVerifier(host, each.password, optionsOf(each)));
    results.push({ sent, verifier, greeting: String.fromCharCode(...greeting), sealed: hex(channel.seal(greeting)) });
    channel.close();
  }
  return results;
}

function pipe() {
  const held = [];
  let wake;
  return {
    write(data) {
      held.push(...data);
      wake?.();
    },
    async read() {
      if (!held.length) await new Promise((resolve) => (wake = resolve));
      return Uint8Array.from(held.splice(0, 7));
    },
  };
}

export async function converse(driver, text, { clock, random }) {
  const host = { drivers: [driver], clock, random };
  const [up, down] = [pipe(), pipe()];
  const serving = exchangerServer(host, { read: up.read, write: down.write }, await exchangerVerifier(host, "pin"));
  const client = await exchangerClient(host, { read: down.read, write: up.write }, "pin");
  const [server, sending] = [await serving, client.send({ type: "file", data: bytes(text), more: false })];
  const [first, second] = [await server.receive(), await server.receive()];
  await sending;
  return [first.type, hex(first.data), !second];
}
