// Lays out an ESP-IDF app image, by components/bootloader_support/include/esp_app_format.h of ESP-IDF 6.0.
import { createHash } from "node:crypto";
import { seeded } from "./harness.js";

const word = (value) => Buffer.from(Uint32Array.of(value).buffer);

/** `version` is what the update manifest puts into a build. Without `isApp` it has no descriptor, as a bootloader. */
export function espImage({ chipId = 0x0d, size = 6000, code, version, hasHash = true, isApp = true } = {}) {
  const random = seeded(`image ${version}`);
  const header = Buffer.alloc(24);
  header.set([0xe9, 2]);
  header.writeUInt16LE(chipId, 12);
  header[23] = Number(hasHash);
  const descriptor = Buffer.alloc(256);
  descriptor.writeUInt32LE(isApp ? 0xabcd5432 : 0);
  const mark = version === undefined ? [] : [Buffer.from("xs-pake version\0"), word(version)];
  const segments = [Buffer.concat([descriptor, ...mark]), code ?? random.bytes(size)];
  const body = Buffer.concat([header, ...segments.flatMap((data) => [word(0), word(data.length), data])]);
  const checksum = Buffer.concat(segments).reduce((sum, byte) => sum ^ byte, 0xef);
  const image = Buffer.concat([body, Buffer.alloc(15 - (body.length % 16)), Buffer.of(checksum)]);
  return hasHash ? Buffer.concat([image, createHash("sha256").update(image).digest()]) : image;
}
