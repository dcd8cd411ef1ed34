// A World whose device also serves Espressif's protocol, through a transport that the test holds.
import { MemoryFlash } from "../../dist/hosts/node/index.js";
import { pretendWifi } from "../../dist/hosts/simulator/pretend-wifi.js";
import {
  acceptOwners,
  acceptRekeying,
  KeyStore,
  provisionEspressif,
  serveEspressif,
  serveWifi,
} from "../../dist/modules/index.js";
import { nobleDriver } from "../../dist/modules/noble.js";
import { EspressifClient, N, power, toBytes, toNumber } from "./espressif-client.js";
import { seeded } from "./harness.js";
import { PASSCODE, World } from "./world.js";

/** SRP's powers by OpenSSL, in one slice, for tests that are about something else. */
export const quickSrp = {
  name: "openssl",
  primitives: {
    srp3072: {
      power(output, bases, exponents, plus) {
        nobleDriver.primitives.srp3072.power(output, bases, exponents, plus).cancel();
        const count = bases.length / 384;
        const part = (bytes, i) =>
          toNumber(bytes.subarray((i * bytes.length) / count, ((i + 1) * bytes.length) / count));
        let result = 1n;
        for (let i = 0; i < count; i++) result = (result * power(part(bases, i), part(exponents, i))) % N;
        const bytes = toBytes((result + (plus ? toNumber(plus) : 0n)) % N);
        return {
          cancel() {},
          step() {
            output.set(bytes);
            return true;
          },
        };
      },
    },
  },
};

export class EspressifWorld extends World {
  /** What the transport was told. */
  told = [];
  #peers = 0;

  constructor({
    seed = 1,
    drivers = [quickSrp, nobleDriver],
    endpoints,
    exposed,
    provision = provisionEspressif,
    radio,
  } = {}) {
    const flash = new MemoryFlash();
    provision(new KeyStore({ drivers, random: seeded(`label ${seed}`).fill }, flash), {
      passcode: PASSCODE,
      discriminator: 0xf00,
    });
    super({ seed, flash, drivers, window: 0 });
    this.radio = { ...pretendWifi(this.clock), ...radio };
    const transport = {
      listen: (server) => (this.server = server),
      advertise: (name) => (this.name = name),
      hold: (peer, held) => this.told.push(held ? "hold" : "release"),
      drop: () => this.told.push("drop"),
    };
    const services = [
      serveWifi(this.radio),
      acceptRekeying(),
      acceptOwners(),
      serveEspressif(this.radio, transport, exposed),
    ];
    this.deviceOptions = { services, endpoints };
    this.device.close();
    this.boot();
  }

  /** A new app. Its calls let the clock run until they are answered. */
  app() {
    const peer = `app${++this.#peers}`;
    const client = new EspressifClient(async (endpoint, bytes) => {
      const answer = this.server.call(peer, endpoint, bytes);
      return answer instanceof Promise ? this.clock.settle(answer) : answer;
    });
    return Object.assign(client, {
      peer,
      leave: (mayReturn) => this.server.disconnect(peer, mayReturn),
      joins: (ssid, password) => client.join(ssid, password, () => this.clock.advance(100)),
    });
  }

  async pairedApp(passcode = PASSCODE) {
    const app = this.app();
    await app.pair(passcode);
    return app;
  }
}
