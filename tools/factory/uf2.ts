// Microsoft's USB Flashing Format, as the bootloader of Moddable's nRF52840 boards takes it.

/** Where that bootloader keeps an app and its data. Below lies the SoftDevice, and it ignores a block above. */
export const UF2_START = 0x27000;
export const UF2_END = 0xef000;

const BLOCK = 512;
/** The bootloader ignores a block with any other size of payload. */
const PAYLOAD = 256;
const MAGIC = [0x0a324655, 0x9e5d5157];
const FINAL_MAGIC = 0x0ab16f30;
const HAS_FAMILY = 0x2000;
const NRF52840 = 0xada52840;

/** Blank parts are included: the bootloader keeps whatever a file leaves out, such as an earlier owner's keys. */
export function uf2(image: Uint8Array, address: number): Uint8Array {
  const count = image.length / PAYLOAD;
  const file = Buffer.alloc(count * BLOCK);
  for (let index = 0; index < count; index++) {
    const block = file.subarray(index * BLOCK, (index + 1) * BLOCK);
    const at = index * PAYLOAD;
    const header = [...MAGIC, HAS_FAMILY, address + at, PAYLOAD, index, count, NRF52840];
    header.forEach((word, i) => block.writeUInt32LE(word, 4 * i));
    block.set(image.subarray(at, at + PAYLOAD), 4 * header.length);
    block.writeUInt32LE(FINAL_MAGIC, BLOCK - 4);
  }
  return file;
}
