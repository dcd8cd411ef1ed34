// `embedded:storage/flash`, from modules/io/flash/esp32/flash-esp32.c of the Moddable SDK.

/** `partitions` has a FlashModel for each label. */
export function esp32Flash(partitions) {
  // xs_flashstorage_open: three names are not labels, but the program, its next update and the mods.
  function open({ path }) {
    const model = partitions[{ running: "factory", nextota: "ota_1" }[path] ?? path];
    if (!model) throw new Error("can't find partition");
    return {
      status: () => ({ blockLength: model.blockSize, blocks: model.blockCount }),
      read: (into, offset) => model.read(offset, into),
      write: (bytes, offset) => model.write(offset, bytes),
      eraseBlock(start, end = start + 1) {
        for (let block = start; block < end; block++) model.erase(block);
      },
    };
  }
  return { "embedded:storage/flash": { default: { open } } };
}
