// Which of a responder's records a query gets, by RFC 6762.
import type { Answer } from "dns-packet";
import type { DnsPacket } from "./multicast.js";

/** Section 6.7. Such a querier hears of no change. */
const LEGACY_TTL = 10;

const ttlOf = (record: Answer): number => ("ttl" in record && record.ttl) || 0;

/** The same for two records that differ only in their lifetime, or in the case of a name. */
function keyOf(record: Answer): string {
  const { name, type } = record;
  const data = "data" in record ? record.data : "";
  if (record.type === "SRV") return `${name} ${type} ${record.data.target} ${record.data.port}`.toLowerCase();
  return `${name.toLowerCase()} ${type} ${type === "TXT" ? JSON.stringify([data].flat().map(String)) : String(data).toLowerCase()}`;
}

/** Those that it asks for. Section 7.1 leaves out what it already knows with half its lifetime left. */
export function answersTo({ questions = [], answers: known = [] }: DnsPacket, records: Answer[]): Answer[] {
  return records.filter(
    (record) =>
      questions.some(({ name, type }) => name.toLowerCase() === record.name && [record.type, "ANY"].includes(type)) &&
      !known.some(
        (each) => each.type === record.type && keyOf(each) === keyOf(record) && ttlOf(each) >= ttlOf(record) / 2,
      ),
  );
}

/** Section 6.7: what a plain resolver such as dig expects, which is its own id and questions, and no cache-flush bit. */
export function legacyResponse({ id, questions }: DnsPacket, answers: Answer[], records: Answer[]): DnsPacket {
  const plain = (record: Answer): Answer => ({ ...record, ttl: LEGACY_TTL, flush: false }) as Answer;
  const additionals = records.filter((record) => record.type !== "PTR" && !answers.includes(record));
  return { type: "response", id, questions, answers: answers.map(plain), additionals: additionals.map(plain) };
}
