// Finds devices by DNS-SD.
import type { Question } from "dns-packet";
import { DnsRecords, SERVICE } from "./dns-records.js";
import { type FoundDevice, type SearchOptions, searchTime } from "./found.js";
import { localAddresses } from "./interfaces.js";
import { openMulticast, PORT } from "./multicast.js";

const TICK = 100;
/** In ticks. RFC 6762 has a question repeated after a second, and then ever more slowly. */
const FIRST_REPEAT = 10;
/** So many fit one packet. */
const MAX_QUESTIONS = 12;

/** The devices that answer on any of this computer's networks. */
export async function discover(options: SearchOptions = {}): Promise<FoundDevice[]> {
  const time = searchTime(options);
  const local = localAddresses();
  const records = new DnsRecords(local);
  let changed = false;
  const multicast = await openMulticast(local, {
    // RFC 6762, section 6: no question here asks for a unicast answer, and one from any other port is to be ignored.
    takesUnicast: false,
    onPacket(packet, { address, port }) {
      if (packet.type !== "response" || port !== PORT) return;
      records.add(packet, address);
      changed = true;
    },
  });

  const asked = new Set<string>();
  let ticks = 0;
  let nextRound = 0;
  function tick(): void {
    if (changed) records.devices().forEach(time.saw);
    changed = false;
    const questions: Question[] = [];
    if (ticks++ === nextRound) {
      nextRound = 2 * nextRound + FIRST_REPEAT;
      asked.clear();
      void multicast.send((on) => ({ questions: [{ name: SERVICE, type: "PTR" }], answers: records.known(on.name) }));
    }
    for (const question of records.missing()) {
      const key = `${question.type} ${question.name}`;
      if (questions.length === MAX_QUESTIONS || asked.has(key)) continue;
      asked.add(key);
      questions.push(question);
    }
    if (questions.length) void multicast.send(() => ({ questions }));
  }
  tick();
  const ticker = setInterval(tick, TICK);
  await time.wait();
  clearInterval(ticker);
  await multicast.close();
  return records.devices().sort((a, b) => a.discriminator - b.discriminator);
}
