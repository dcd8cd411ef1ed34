// A client of Espressif's security 2 on node:crypto, which shares no code with the device.
import {
  createCipheriv,
  createDecipheriv,
  createDiffieHellman,
  createHash,
  getDiffieHellman,
  randomBytes,
} from "node:crypto";
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

import { dialGatt } from "../../dist/tools/simulator/gatt.js";

const GATT = { advertise: 1, connect: 2, connected: 3, attribute: 10 };
const PRIME = getDiffieHellman("modp15").getPrime();
export const toNumber = (bytes) => BigInt(`0x0${Buffer.from(bytes).toString("hex")}`);
export const toBytes = (number, size = 384) => Buffer.from(number.toString(16).padStart(2 * size, "0"), "hex");
export const N = toNumber(PRIME);
export const withoutZeros = (bytes) => bytes.subarray(bytes.findIndex((byte) => byte));
const H = (...parts) => createHash("sha512").update(Buffer.concat(parts)).digest();

// With the generator 2, OpenSSL knows the group and does not test its prime.
const openssl = createDiffieHellman(PRIME, 2);

/** By OpenSSL, which takes neither 0, 1 nor -1 as a base or a result. */
export function power(base, exponent) {
  openssl.setPrivateKey(withoutZeros(toBytes(exponent)));
  return toNumber(openssl.computeSecret(toBytes(base % N)));
}

function varint(value) {
  const bytes = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(128 + Number(rest % 128n));
  return Buffer.from([...bytes, Number(rest)]);
}

/** From an object keyed by field number. Zeros are left out, as proto3 does. */
export function protobuf(fields) {
  const parts = Object.entries(fields).flatMap(([field, value]) => {
    if (typeof value === "number") return value ? [varint(field * 8), varint(value)] : [];
    const body = value.constructor === Object ? protobuf(value) : Buffer.from(value);
    return [varint(field * 8 + 2), varint(body.length), body];
  });
  return Buffer.concat(parts);
}

/** Each field's values, by its number. Numbers are int64. */
export function fieldsOf(bytes = Buffer.alloc(0)) {
  const fields = {};
  let at = 0;
  function next() {
    let value = 0n;
    for (let shift = 0n; ; shift += 7n) {
      value |= BigInt(bytes[at] % 128) << shift;
      if (bytes[at++] < 128) return Number(BigInt.asIntN(64, value));
    }
  }
  while (at < bytes.length) {
    const [tag, value] = [next(), next()];
    (fields[tag >> 3] ??= []).push(tag % 8 ? Buffer.from(bytes.subarray(at, (at += value))) : value);
  }
  return fields;
}

const STATES = ["connected", "connecting", "disconnected", "failed"];

export class EspressifClient {
  /** `call(endpoint, bytes)` gives the answer, or rejects. */
  constructor(call) {
    this.send = async (endpoint, bytes) => Buffer.from(await call(endpoint, Uint8Array.from(bytes)));
  }

  async version() {
    return JSON.parse(await this.send("proto-ver", Buffer.from("ESP")));
  }

  /** Sends A, and keeps B and the salt. With `android`, leading zeros are dropped wherever that app drops them. */
  async begin({ a = toNumber(randomBytes(32)), android = false, user = "wifiprov" } = {}) {
    const form = android ? withoutZeros : (bytes) => bytes;
    const A = form(toBytes(power(5n, a)));
    const answer = await this.#session(0, { 1: user, 2: A });
    return (this.exchange = { a, A, B: answer[2][0], salt: answer[3][0], user, form });
  }

  /** The values that follow from the password. Every client drops the zeros of B and of the salt. */
  proofFor(passcode, { a, A, B, salt, user, form } = this.exchange) {
    const hashed = H(Buffer.from(`${user}:${String(passcode).padStart(8, "0")}`));
    const x = toNumber(H(withoutZeros(salt), hashed));
    const k = toNumber(H(PRIME, toBytes(5n)));
    const u = toNumber(H(toBytes(toNumber(A)), toBytes(toNumber(B))));
    const S = toBytes(power((toNumber(B) + N - ((k * power(5n, x)) % N)) % N, a + u * x));
    const K = form(H(withoutZeros(S)));
    const group = toBytes(toNumber(H(PRIME)) ^ toNumber(H(toBytes(5n))), 64);
    const M1 = H(group, H(Buffer.from(user)), withoutZeros(salt), A, withoutZeros(B), K);
    return { S, K, M1: form(M1), M2: H(A, M1, K) };
  }

  async prove(passcode) {
    const proof = this.proofFor(passcode);
    const answer = await this.#session(2, { 1: proof.M1 });
    if (!answer[2][0].equals(proof.M2)) throw new Error("the device's proof is wrong");
    this.key = proof.K.subarray(0, 32);
    this.nonce = answer[3][0];
    return proof;
  }

  async pair(passcode, options) {
    await this.begin(options);
    return this.prove(passcode);
  }

  seal(text) {
    const cipher = createCipheriv("aes-256-gcm", this.key, this.#nextNonce());
    return Buffer.concat([cipher.update(text), cipher.final(), cipher.getAuthTag()]);
  }

  /** An encrypted call. */
  async call(endpoint, text) {
    const sealed = await this.send(endpoint, this.seal(text));
    const decipher = createDecipheriv("aes-256-gcm", this.key, this.#nextNonce()).setAuthTag(sealed.subarray(-16));
    return Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]);
  }

  /** As the apps do it: a blocking start, the status once, and four results at a time. */
  async scan(atOnce = 4) {
    await this.#ask("prov-scan", 0, { 1: 1, 4: 120 });
    const { 1: [finished] = [], 2: [count] = [0] } = await this.#ask("prov-scan", 2, {});
    if (!finished) throw new Error("the scan is not finished");
    const networks = [];
    for (let at = 0; at < count; at += atOnce)
      networks.push(...(await this.#ask("prov-scan", 4, { 1: at, 2: Math.min(atOnce, count - at) }))[1].map(fieldsOf));
    return networks.map((each) => ({
      ssid: each[1][0].toString(),
      channel: each[2]?.[0],
      rssi: each[3][0],
      bssid: each[4]?.[0].toString("hex"),
      auth: each[5]?.[0] ?? 0,
    }));
  }

  /** Each of these two gives the device's status code. */
  async configure(ssid, password) {
    return (await this.#ask("prov-config", 2, { 1: ssid, 2: password }))[1]?.[0] ?? 0;
  }

  async apply() {
    return (await this.#ask("prov-config", 4, {}))[1]?.[0] ?? 0;
  }

  async status() {
    const answer = await this.#ask("prov-config", 0, {});
    const connected = fieldsOf(answer[11]?.[0]);
    return {
      state: STATES[answer[2]?.[0] ?? 0],
      reason: ["wrong password", "not found"][answer[10]?.[0]],
      address: connected[1]?.[0].toString(),
      ssid: connected[3]?.[0].toString(),
    };
  }

  /** Gives the first status that is not "connecting". `pause` lets time pass. */
  async join(ssid, password, pause = () => sleep(100)) {
    const refusal = (await this.configure(ssid, password)) || (await this.apply());
    if (refusal) throw new Error(`the device answered with status ${refusal}`);
    for (let polls = 0; polls < 600; polls++) {
      const status = await this.status();
      if (status.state !== "connecting") return status;
      await pause();
    }
    throw new Error("the device is still connecting");
  }

  control(what) {
    return this.#ask("prov-ctrl", what === "reset" ? 1 : 3, {});
  }

  async #ask(endpoint, type, body) {
    const answer = fieldsOf(await this.call(endpoint, protobuf({ 1: type, [10 + type]: body })));
    if (answer[1][0] !== type + 1 || answer[2]?.[0] || !answer[11 + type]) throw new Error("not the answer asked for");
    return fieldsOf(answer[11 + type][0]);
  }

  async #session(type, body) {
    const envelope = fieldsOf(await this.send("prov-session", protobuf({ 2: 2, 12: { 1: type, [20 + type]: body } })));
    const payload = fieldsOf(envelope[12][0]);
    const answer = fieldsOf(payload[21 + type][0]);
    if (envelope[2][0] !== 2 || payload[1][0] !== type + 1 || answer[1]?.[0]) throw new Error("the device refused");
    return answer;
  }

  #nextNonce() {
    const nonce = Buffer.from(this.nonce);
    this.nonce.writeUInt32BE(nonce.readUInt32BE(8) + 1, 8);
    return nonce;
  }
}

/** A `call` over HTTP on loopback: on one connection, or with `cookies` on a new one each time. */
export function overHttp(port, { cookies = false } = {}) {
  const agent = new Agent({ keepAlive: !cookies, maxSockets: 1 });
  const headers = {};
  const call = (endpoint, bytes) =>
    new Promise((resolve, reject) => {
      const options = { host: "127.0.0.1", port, path: `/${endpoint}`, method: "POST", agent, headers };
      request(options, (response) => {
        if (cookies && response.headers["set-cookie"]) headers.cookie = response.headers["set-cookie"][0];
        response.toArray().then((chunks) => {
          const body = Buffer.concat(chunks);
          if (response.statusCode === 200) resolve(body);
          else reject(new Error(`${response.statusCode} ${body}`));
        }, reject);
      })
        .on("error", reject)
        .end(bytes);
    });
  return Object.assign(call, { close: () => agent.destroy() });
}

/** A `call` over simulated GATT. It writes and reads in pieces where the MTU needs that, and counts them. */
export async function overGatt(address) {
  const air = dialGatt(address);
  let waiting;
  const next = () => new Promise((resolve, reject) => (waiting = { resolve, reject }));
  // Another packet could come in the same turn as the awaited one, and take its place.
  air.onPacket = (bytes) => Object.values(GATT).includes(bytes[0]) && waiting.resolve(Buffer.from(bytes));
  const closed = new Promise((resolve) => (air.onClose = resolve));
  closed.then(() => waiting.reject(new Error("disconnected")));
  let packet = await next();
  air.send(Uint8Array.of(GATT.connect));
  while (packet[0] !== GATT.connected) packet = await next();
  const mtu = Number(packet.subarray(1));
  const counts = { prepared: 0, blobs: 0 };

  async function att(opcode, endpoint, offset, value = []) {
    const place = offset === undefined ? [] : [offset % 256, offset >> 8];
    air.send(Buffer.from([GATT.attribute, opcode, endpoint.length, ...Buffer.from(endpoint), ...place, ...value]));
    const response = await Promise.race([next(), closed]);
    if (response?.[1] !== opcode + 1) throw new Error(response?.subarray(2).toString() ?? "disconnected");
    return response.subarray(2);
  }

  async function call(endpoint, bytes) {
    if (bytes.length <= mtu - 3) await att(0x12, endpoint, undefined, bytes);
    else {
      for (let at = 0; at < bytes.length; at += mtu - 5, counts.prepared++)
        await att(0x16, endpoint, at, bytes.subarray(at, at + mtu - 5));
      await att(0x18, endpoint);
    }
    const pieces = [await att(0x0a, endpoint)];
    for (; pieces.at(-1).length === mtu - 1; counts.blobs++)
      pieces.push(await att(0x0c, endpoint, pieces.length * (mtu - 1)));
    return Buffer.concat(pieces);
  }
  return Object.assign(call, { counts, closed, close: () => air.close() });
}
