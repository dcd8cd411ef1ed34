// Reads the questions of a stranger's multicast DNS packet in place. It allocates nothing, and never throws.

const HEADER_SIZE = 12;
/** Of one packet. Any after these are passed over. */
const MAX_QUESTIONS = 32;
/** RFC 1035, 2.3.4. */
const MAX_NAME_SIZE = 255;
/** A length from here up is the first byte of a pointer. */
const POINTER = 0xc0;
/** A question's type and class. */
const TAIL_SIZE = 4;
const LOWER_CASE = 0x20;

function isLabelAt(packet: Uint8Array, at: number, label: Uint8Array): boolean {
  if (at + label.length > packet.length || packet[at] !== label[0]) return false;
  for (let i = 1; i < label.length; i++) if ((packet[at + i] | LOWER_CASE) !== (label[i] | LOWER_CASE)) return false;
  return true;
}

/** Where the next question starts. After a name that is too long or is cut short, that is the packet's end. */
function endOfQuestion(packet: Uint8Array, start: number): number {
  const limit = Math.min(packet.length, start + MAX_NAME_SIZE);
  for (let at = start; at < limit; at += 1 + packet[at]) {
    if (packet[at] === 0) return at + 1 + TAIL_SIZE;
    if (packet[at] >= POINTER) return at + 2 + TAIL_SIZE;
  }
  return packet.length;
}

/** Whether the packet is a query, with a name that starts with one of the labels. Each label starts with its length. */
export function asksFor(packet: Uint8Array, labels: readonly Uint8Array[]): boolean {
  if (packet.length < HEADER_SIZE || packet[2] & 0xf8) return false;
  let left = Math.min(256 * packet[4] + packet[5], MAX_QUESTIONS);
  for (let at = HEADER_SIZE; left > 0 && at + 1 < packet.length; at = endOfQuestion(packet, at), left--) {
    const first = packet[at] < POINTER ? at : 256 * (packet[at] - POINTER) + packet[at + 1];
    for (let i = 0; i < labels.length; i++) if (isLabelAt(packet, first, labels[i])) return true;
  }
  return false;
}
