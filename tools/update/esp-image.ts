// Checks an ESP-IDF app image as the chip's bootloader will (bootloader_support's esp_app_format.h, esp_image_format.c).
import { createHash } from "node:crypto";
import { invalid } from "../../modules/support/error.js";

const MAGIC = 0xe9;
const [HEADER_SIZE, SEGMENT_HEADER_SIZE, HASH_SIZE] = [24, 8, 32];
const [SEGMENT_COUNT_AT, CHIP_ID_AT, HASH_APPENDED_AT] = [1, 12, 23];
const MAX_SEGMENTS = 16;
const CHECKSUM_SEED = 0xef;
/** The first word of esp_app_desc_t, which starts an app's first segment. */
const APP_MAGIC = 0xabcd5432;
const APP_MAGIC_AT = HEADER_SIZE + SEGMENT_HEADER_SIZE;
const SECTOR_SIZE = 4096;
/** Secure Boot 2 pads an image to a sector, and adds one that starts with this. Version 1 adds so many bytes. */
const [SIGNATURE_SECTOR_MAGIC, OLD_SIGNATURE_SIZE] = [0xe7, 68];
const PARTITION_TABLE = { at: 0x8000, magic: 0x50aa };
/** hosts/esp32/xsp_esp32_slots.c puts this into the firmware, and the version's four bytes after it. */
const VERSION_MARK = Buffer.from("xs-pake version\0");

const CHIPS: Record<number, string> = {
  0x00: "esp32",
  0x02: "esp32s2",
  0x05: "esp32c3",
  0x09: "esp32s3",
  0x0c: "esp32c2",
  0x0d: "esp32c6",
  0x10: "esp32h2",
  0x12: "esp32p4",
  0x14: "esp32c61",
  0x17: "esp32c5",
  0x19: "esp32h21",
  0x1c: "esp32h4",
};

export interface EspImage {
  chip: string;
  /** What the firmware will say of itself, if it was built with the update manifest. */
  version?: number;
}

const roundUp = (size: number, unit: number): number => Math.ceil(size / unit) * unit;

/** Gives where the segments end, and their checksum. */
function passSegments(image: Buffer, damaged: (cause: string) => Error): { end: number; checksum: number } {
  const count = image[SEGMENT_COUNT_AT];
  if (count < 1 || count > MAX_SEGMENTS) throw damaged(`it claims ${count} segments, not 1 to ${MAX_SEGMENTS}`);
  let [end, checksum] = [HEADER_SIZE, CHECKSUM_SEED];
  for (let segment = 1; segment <= count; segment++) {
    const start = end + SEGMENT_HEADER_SIZE;
    if (start > image.length) throw damaged(`it is cut short before segment ${segment}`);
    const size = image.readUInt32LE(start - 4);
    if (size % 4) throw damaged(`the size of segment ${segment} is no multiple of 4`);
    end = start + size;
    if (end > image.length) throw damaged(`it is cut short in segment ${segment}`);
    for (let at = start; at < end; at++) checksum ^= image[at];
  }
  return { end, checksum };
}

/** What may follow an image: erased flash, and Espressif's own signature. */
function isTrailer(image: Buffer, end: number): boolean {
  const lastSector = image.length - SECTOR_SIZE;
  const isSigned = lastSector >= end && lastSector % SECTOR_SIZE === 0 && image[lastSector] === SIGNATURE_SECTOR_MAGIC;
  const padding = image.subarray(end, isSigned ? lastSector : image.length);
  return padding.every((byte) => byte === 0xff) || (padding.length === OLD_SIGNATURE_SIZE && !padding.readUInt32LE());
}

function isWholeFlash(image: Buffer): boolean {
  const { at, magic } = PARTITION_TABLE;
  // The bootloader lies at 0, or on an ESP32 and an ESP32-S2 a sector further.
  const hasBootloader = image[0] === MAGIC || image[SECTOR_SIZE] === MAGIC;
  return image.length > at + 1 && image.readUInt16LE(at) === magic && hasBootloader;
}

function versionIn(image: Buffer): number | undefined {
  const at = image.indexOf(VERSION_MARK);
  return at < 0 || at + VERSION_MARK.length + 4 > image.length
    ? undefined
    : image.readUInt32LE(at + VERSION_MARK.length);
}

/** Gives nothing for bytes that are no ESP image, and throws for one that a chip would not start. */
export function checkEspImage(path: string, image: Buffer): EspImage | undefined {
  const damaged = (cause: string): Error =>
    invalid(`${path} is a damaged ESP image: ${cause}. Build or copy it again.`);
  const isApp = image.length >= APP_MAGIC_AT + 4 && image.readUInt32LE(APP_MAGIC_AT) === APP_MAGIC;
  if (!isApp && isWholeFlash(image))
    throw invalid(
      `${path} is a whole flash, with a bootloader and a partition table: give the app alone, xs_esp32.bin`,
    );
  if (image[0] !== MAGIC) {
    if (isApp) throw damaged("its first byte is not 0xE9");
    return undefined;
  }
  if (image.length < HEADER_SIZE) throw damaged("it is cut short in its header");

  const { end, checksum } = passSegments(image, damaged);
  const hashAt = roundUp(end + 1, 16);
  const imageEnd = hashAt + (image[HASH_APPENDED_AT] ? HASH_SIZE : 0);
  if (imageEnd > image.length) throw damaged("it is cut short after its last segment");
  if (image[hashAt - 1] !== checksum) throw damaged("its checksum is wrong");
  const hash = createHash("sha256").update(image.subarray(0, hashAt)).digest();
  if (imageEnd > hashAt && !hash.equals(image.subarray(hashAt, imageEnd))) throw damaged("its SHA-256 is wrong");
  if (!isTrailer(image, imageEnd)) throw damaged(`${image.length - imageEnd} stray bytes follow its end`);
  if (!isApp) throw invalid(`${path} is an ESP image but no app, perhaps the bootloader: give the app, xs_esp32.bin`);

  const id = image.readUInt16LE(CHIP_ID_AT);
  if (!(id in CHIPS)) throw invalid(`${path} is for an ESP chip that xs-pake does not know, with the id ${id}`);
  return { chip: CHIPS[id], version: versionIn(image) };
}
