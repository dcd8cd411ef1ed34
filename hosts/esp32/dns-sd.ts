// The device's DNS-SD record, through Moddable's responder (modules/io/dnssd/dnssd.js).
import UDP from "embedded:io/socket/udp";
import DNSSD from "embedded:network/dnssd";
import type { Host, Presence } from "xs-pake/device";
import { DNS_SD_TYPE, dnsSdName, dnsSdText } from "xs-pake/dns-sd";
import { asksFor } from "./dns-questions.js";

const GROUP = "224.0.0.251";
/** The least time between two answers, as RFC 6762 asks. */
const ANSWER_INTERVAL = 1000;

interface Responder {
  advertise(options: { serviceType: string; host: string; port: number; txt: Uint8Array }): Advertised;
}
interface Advertised {
  updateTXT(txt: Uint8Array): void;
  close(): void;
}
interface Socket {
  read(): ArrayBuffer | undefined;
}
interface SocketOptions {
  port: number;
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
function openResponder({ clock }: Host, name: string): Responder {
  const type = DNS_SD_TYPE.split(".");
  const labels = [type[0], name, "_services"].map((label) => counted([label]));
  const question = counted([...type, "local", ""], "\0\0\0\0\0\x01\0\0\0\0\0\0", "\0\x0c\0\x01").buffer;
  Object.assign(question, { address: GROUP });

  function Screened({ port, target, onReadable }: SocketOptions): Socket {
    let isResting = false;
    let isAsked = false;
    function answer(): void {
      isResting = isAsked;
      if (!isAsked) return;
      isAsked = false;
      clock.set(answer, ANSWER_INTERVAL);
      onReadable.call({ target, read: () => question }, 1);
    }
    const socket = new (UDP as unknown as new (options: object) => Socket)({
      port,
      timeToLive: 255,
      onReadable(count: number) {
        for (; count > 0; count--) {
          const packet = socket.read();
          if (packet && !isAsked) isAsked = asksFor(new Uint8Array(packet), labels);
        }
        if (!isResting) answer();
      },
    });
    return socket;
  }
  return new (DNSSD as unknown as new (options: object) => Responder)({ socket: { io: Screened } });
}

/** Gives a function to call whenever the device's presence or address has changed. Without either, the record goes. */
export function dnsSdAnnouncer(host: Host, port: number): (presence?: Presence, address?: string) => void {
  const name = dnsSdName((bytes) => host.random(bytes));
  let responder: Responder | undefined;
  let advertised: Advertised | undefined;
  let advertisedAt: string | undefined;
  return (presence, address) => {
    if (!presence || address !== advertisedAt) {
      advertised?.close();
      advertised = undefined;
    }
    advertisedAt = address;
    if (!presence || !address) return;
    if (advertised) return advertised.updateTXT(textOf(presence));
    // The name is too long for two devices to share, so it is not probed for.
    responder ??= openResponder(host, name);
    advertised = responder.advertise({ serviceType: DNS_SD_TYPE, host: name, port, txt: textOf(presence) });
  };
}
