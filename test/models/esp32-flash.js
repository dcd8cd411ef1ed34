// `embedded:storage/flash`, from modules/io/flash/esp32/flash-esp32.c of the Moddable SDK.

/** `partitions` has a FlashModel for each label. With `faults`, a call can throw before or after it has done its work. */
export function esp32Flash(partitions, faults) {
  function call(name, message, work) {
    faults?.mayThrow(name, message);
    work();
    faults?.mayThrow(name, message);
  }

  // xs_flashstorage_open: three names are not labels, but the program, its next update and the mods.
  function open({ path }) {
    const model = partitions[{ running: "factory", nextota: "ota_1" }[path] ?? path];
    if (!model) throw new Error("can't find partition");
    return {
      status: () => ({ blockLength: model.blockSize, blocks: model.blockCount }),
      read: (into, offset) => call("Flash.read", "read failed", () => model.read(offset, into)),
      write: (bytes, offset) => call("Flash.write", "write failed", () => model.write(offset, bytes)),
      eraseBlock: (start, end = start + 1) =>
        call("Flash.eraseBlock", "erase failed", () => {
          for (let block = start; block < end; block++) model.erase(block);
        }),
    };
  }
  return { "embedded:storage/flash": { default: { open } } };
}
