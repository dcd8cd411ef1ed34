// The parts of a ZIP file (PKWARE's APPNOTE, section 4.3), each unpacked a piece at a time.
import { crc32, createInflateRaw } from "node:zlib";

const END = Buffer.from("504b0506", "hex");
const ZIP64_LOCATOR = 0x07064b50;
const DIRECTORY_ENTRY = 0x02014b50;
const ZIP64_FIELD = 1;
/** In place of a size or an offset that the ZIP64 field has. */
const ELSEWHERE = 0xffffffff;
const STORED = 0;
const PIECE = 1 << 16;

export interface ZipEntry {
  name: string;
  /** Unpacked. `pieces` throws rather than give more. */
  size: number;
  pieces(): AsyncGenerator<Buffer>;
}

function directoryOffset(zip: Buffer): number {
  const end = zip.lastIndexOf(END);
  if (end < 0) throw new Error("the archive has no end");
  if (end < 20 || zip.readUInt32LE(end - 20) !== ZIP64_LOCATOR) return zip.readUInt32LE(end + 16);
  return Number(zip.readBigUInt64LE(Number(zip.readBigUInt64LE(end - 12)) + 48));
}

/** Replaces those of the values that are in the ZIP64 field, which has them in this order. */
function widened(values: number[], extra: Buffer): number[] {
  if (!values.includes(ELSEWHERE)) return values;
  let at = 0;
  while (extra.readUInt16LE(at) !== ZIP64_FIELD) at += 4 + extra.readUInt16LE(at + 2);
  let index = 0;
  return values.map((value) => (value === ELSEWHERE ? Number(extra.readBigUInt64LE(at + 4 + 8 * index++)) : value));
}

function* slices(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += PIECE) yield bytes.subarray(at, at + PIECE);
}

async function* unpack(packed: Buffer, method: number, size: number, crc: number): AsyncGenerator<Buffer> {
  let [unpacked, sum] = [0, 0];
  for await (const piece of method === STORED ? slices(packed) : createInflateRaw({ chunkSize: PIECE }).end(packed)) {
    unpacked += piece.length;
    if (unpacked > size) break;
    sum = crc32(piece, sum);
    yield piece;
  }
  if (unpacked !== size || sum !== crc) throw new Error("a part has another size or checksum than its entry");
}

/** It throws for a file that is cut short. */
export function* zipEntries(zip: Buffer): Generator<ZipEntry> {
  for (let at = directoryOffset(zip); zip.readUInt32LE(at) === DIRECTORY_ENTRY;) {
    const entry = zip.subarray(at);
    const [method, nameSize, extraSize, commentSize] = [10, 28, 30, 32].map((field) => entry.readUInt16LE(field));
    const [crc, ...places] = [16, 24, 20, 42].map((field) => entry.readUInt32LE(field));
    const [size, packedSize, header] = widened(places, entry.subarray(46 + nameSize, 46 + nameSize + extraSize));
    const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
    yield {
      name: entry.toString("utf8", 46, 46 + nameSize),
      size,
      pieces: () => unpack(zip.subarray(start, start + packedSize), method, size, crc),
    };
    at += 46 + nameSize + extraSize + commentSize;
  }
}
