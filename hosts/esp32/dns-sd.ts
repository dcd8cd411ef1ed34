// The device's DNS-SD record, through Moddable's responder (modules/io/dnssd/dnssd.js).
import DNSSD from "embedded:network/dnssd";
import type { Clock, Host, Presence } from "xs-pake/device";
import { DNS_SD_TYPE, dnsSdName, dnsSdText } from "xs-pake/dns-sd";
import { CHECK_INTERVAL, UdpSocket } from "../moddable/udp-socket.js";
import { reportThrown } from "../moddable/vendor-calls.js";
import { asksFor } from "./dns-questions.js";

const GROUP = "224.0.0.251";
const PORT = 5353;
/** Before and after the name of a query with one question, for a PTR record. */
const QUERY_HEADER = "\0\0\0\0\0\x01\0\0\0\0\0\0";
const PTR_IN = "\0\x0c\0\x01";
/** The least time between two answers, as RFC 6762 asks. */
const ANSWER_INTERVAL = 1000;

interface Responder {
  advertise(options: { serviceType: string; host: string; port: number; txt: Uint8Array }): Advertised;
}
interface Advertised {
  updateTXT(txt: Uint8Array): void;
  close(): void;
}
/** What the responder asks of the socket that it makes. */
interface SocketOptions {
  target: unknown;
  onReadable(count: number): void;
}

/** DNS's form of both a name and a TXT record: each string after its length. They are ASCII. */
function counted(strings: string[], before = "", after = ""): Uint8Array {
  const text = before + strings.map((each) => String.fromCharCode(each.length) + each).join("") + after;
  return new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
}

/** As bytes, since Moddable's serializer makes an empty record of a Map. */
function textOf(presence: Presence): Uint8Array {
  const entries: string[] = [];
  dnsSdText(presence).forEach((value, key) => entries.push(`${key}=${value}`));
  return counted(entries);
}

/**
 * The responder never sees a packet of the network's: a malformed one would make it throw or loop, and so restart the
 * chip, and it answers no question for SRV or TXT. It is asked for the service in their place, and then gives every record.
 */
class DnsSdRecord {
  readonly #clock: Clock;
  readonly #port: number;
  /** It is too long for two devices to share, so it is not probed for. */
  readonly #name: string;
  readonly #socket: UdpSocket;
  #responder: Responder | undefined;
  #askResponder: (() => void) | undefined;
  #advertised: Advertised | undefined;
  #presence: Presence | undefined;
  #address: string | undefined;
  #isAsked = false;
  #isResting = false;
  #willCheck = false;

  constructor(host: Host, port: number) {
    this.#clock = host.clock;
    this.#port = port;
    this.#name = dnsSdName((bytes) => host.random(bytes));
    const labels = [DNS_SD_TYPE.split(".")[0], this.#name, "_services"].map((label) => counted([label]));
    this.#socket = new UdpSocket({ port: PORT, timeToLive: 255, group: GROUP }, (packet) => {
      this.#isAsked ||= asksFor(new Uint8Array(packet), labels);
      if (!this.#isResting) this.#answer();
    });
  }

  show(presence?: Presence, address?: string): void {
    const advertised = this.#advertised;
    const stays = presence && address === this.#address;
    this.#presence = presence;
    this.#address = address;
    if (!stays) this.#advertised = undefined;
    try {
      if (stays) advertised?.updateTXT(textOf(presence));
      else advertised?.close();
    } catch (error) {
      reportThrown("DNSSD.advertise", error);
    }
    if (!this.#advertised) this.#check();
  }

  /** While there is a record to show, it tries again and again whatever has failed. */
  #check(): void {
    if (!this.#presence || !this.#address) return;
    if (this.#socket.check() && !this.#advertised) this.#advertise(this.#presence);
    if (this.#willCheck) return;
    this.#willCheck = true;
    this.#clock.set(() => {
      this.#willCheck = false;
      this.#check();
    }, CHECK_INTERVAL);
  }

  #advertise(presence: Presence): void {
    try {
      this.#responder ??= this.#openResponder();
      const txt = textOf(presence);
      this.#advertised = this.#responder.advertise({
        serviceType: DNS_SD_TYPE,
        host: this.#name,
        port: this.#port,
        txt,
      });
    } catch (error) {
      reportThrown("DNSSD.advertise", error);
    }
  }

  #openResponder(): Responder {
    const question = counted([...DNS_SD_TYPE.split("."), "local", ""], QUERY_HEADER, PTR_IN).buffer;
    Object.assign(question, { address: GROUP });
    const screen = ({ target, onReadable }: SocketOptions): object => {
      this.#askResponder = () => onReadable.call({ target, read: () => question }, 1);
      return { add() {}, write: (bytes: ArrayBuffer) => this.#socket.write(bytes, GROUP, PORT) };
    };
    function Screened(options: SocketOptions): object {
      return screen(options);
    }
    return new (DNSSD as unknown as new (options: object) => Responder)({ socket: { io: Screened } });
  }

  #answer(): void {
    this.#isResting = this.#isAsked;
    if (!this.#isAsked) return;
    this.#isAsked = false;
    this.#clock.set(() => this.#answer(), ANSWER_INTERVAL);
    try {
      this.#askResponder?.();
    } catch (error) {
      reportThrown("DNSSD.onReadable", error);
    }
  }
}

/** Gives a function to call whenever the device's presence or address has changed. Without either, the record goes. */
export function dnsSdAnnouncer(host: Host, port: number): (presence?: Presence, address?: string) => void {
  const record = new DnsSdRecord(host, port);
  return (presence, address) => record.show(presence, address);
}
