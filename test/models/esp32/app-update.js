// Two slots and `otadata` under ESP-IDF 6.0, with rollback on. Paths are under its components/, and a bare function's
// name is of app_update/esp_ota_ops.c.
import { checkEspImage } from "../../../dist/tools/update/esp-image.js";

export const SECTOR = 4096;
const State = { new: 0, pending: 1, valid: 2, invalid: 3, aborted: 4 };
const Code = { fail: -1, argument: 0x102, state: 0x103, size: 0x104, notFound: 0x105 };
const OtaCode = { conflict: 0x1501, validate: 0x1503, onTrial: 0x1506 };

const slotOf = (record) => (record.sequence - 1) % 2;

/** The flash, which outlasts a start. `cutAt` gets each change's name, and ends the power before it by giving true. */
export class OtaFlash {
  slots = [0, 1].map(() => Buffer.alloc(16 * SECTOR, 0xff));
  /** A sector each: `sequence` and `state`, or nothing if it is erased. */
  records = [undefined, undefined];
  isOff = false;
  cutAt = () => false;

  constructor(image) {
    this.slots[0].set(image);
  }

  /** The bootloader does not mend a first record that was written in part, so the app then finds none. */
  loseRecords() {
    this.records = [undefined, undefined];
  }

  change(name, work) {
    this.isOff ||= this.cutAt(name);
    if (!this.isOff) work();
  }

  /** bootloader_support/src/bootloader_common_loader.c: the highest sequence that has not been given up. */
  get active() {
    const [first, second] = this.records.map((record) =>
      record && record.state < State.invalid ? record.sequence : 0,
    );
    return first || second ? Number(second > first) : -1;
  }

  /** bootloader_support/src/esp_image_format.c. The image ends where its segments say. */
  isWhole(slot) {
    const bytes = this.slots[slot];
    let end = 24;
    for (let i = 0; i < bytes[1] && end + 8 <= bytes.length; i++) end += 8 + bytes.readUInt32LE(end + 4);
    try {
      return checkEspImage("", bytes.subarray(0, end - (end % 16) + 48))?.chip === "esp32c6";
    } catch {
      return false;
    }
  }

  /** rewrite_ota_seq, and the bootloader's write_otadata: an erase and then a write, either of which may fail. */
  rewrite(index, record, codeFor = () => 0) {
    for (const [step, value] of [["erase record"], ["write record", record]]) {
      const code = codeFor(step);
      if (code) return code;
      this.change(step, () => (this.records[index] = value));
    }
    return 0;
  }

  /** bootloader_support/src/bootloader_utility.c. Gives the slot that starts, or -1. */
  boot() {
    this.isOff = false;
    for (const [i, record] of this.records.entries())
      if (record?.state === State.pending) this.rewrite(i, { ...record, state: State.aborted });
    const chosen = this.records[this.active];
    if (chosen?.state === State.new) this.rewrite(this.active, { ...chosen, state: State.pending });
    // bootloader_utility_load_boot_image: a slot that does not load is passed over, whatever the other's state.
    const first = chosen ? slotOf(chosen) : 0;
    const slot = [first, 1 - first].find((each) => this.isWhole(each)) ?? -1;
    // set_actual_ota_seq
    if (slot >= 0 && !this.records.some(Boolean)) this.rewrite(0, { sequence: slot + 1, state: State.valid });
    return slot;
  }
}

/** One start of the app. `onReset` hears why the chip restarts. */
export class AppUpdate {
  handles = new Map();
  #lastHandle = 0;
  #given;
  #ticks;

  constructor(chip, flash, running, onReset) {
    Object.assign(this, { chip, flash, running, onReset });
    chip.models.push(this);
  }

  #codeFor = (call) => this.chip.faults.codeFor(call);
  #give(value) {
    this.#given = value;
    return 0;
  }

  given = () => this.#given;
  hasOtaData = () => true;
  slotSize = () => this.flash.slots[0].length;
  esp_restart = () => this.onReset("restart");
  esp_system_abort = () => this.onReset("abort");

  // esp_timer/src/esp_timer.c
  esp_timer_create = () => this.#codeFor("esp_timer_create");

  esp_timer_start_periodic(hasTimer, microseconds) {
    const code = this.#codeFor("esp_timer_start_periodic") || (hasTimer ? this.isTicking && Code.state : Code.argument);
    const arm = () => (this.#ticks = this.chip.clock.set(tick, microseconds / 1000));
    const tick = () => {
      arm();
      this.chip.onVendorTask(() => this.chip.addon.timerTick());
    };
    if (!code) arm();
    return code;
  }

  esp_timer_stop() {
    const code = this.#codeFor("esp_timer_stop") || (this.isTicking ? 0 : Code.state);
    if (!code) this.powerOff();
    return code;
  }

  get isTicking() {
    return this.#ticks !== undefined;
  }

  powerOff() {
    if (this.isTicking) this.chip.clock.clear(this.#ticks);
    this.#ticks = undefined;
  }

  // esp_partition/partition_target.c
  esp_partition_read(slot, offset, size) {
    const code = this.#codeFor("esp_partition_read") || (offset + size > this.slotSize() ? Code.size : 0);
    if (!code) this.chip.addon.fillRead(this.flash.slots[slot].subarray(offset, offset + size));
    return code;
  }

  esp_ota_get_running_partition = () => this.running;
  /** Each search allocates (esp_partition/partition.c). If that fails, it gives the running slot, or none. */
  esp_ota_get_next_update_partition = () => 1 - this.running;

  /** With no record that counts, it is the first slot. It does not look at the image. */
  esp_ota_get_boot_partition() {
    const record = this.flash.records[this.flash.active];
    return this.#codeFor("esp_ota_get_boot_partition") ? -1 : record ? slotOf(record) : 0;
  }

  #recordOf = (slot) => this.flash.records.find((record) => record && slotOf(record) === slot);

  esp_ota_get_state_partition(slot) {
    const record = this.#recordOf(slot);
    return this.#codeFor("esp_ota_get_state_partition") || (record ? this.#give(record.state) : Code.notFound);
  }

  #open(call, slot, erases, offset) {
    const code = this.#codeFor(call) || (slot === this.running ? OtaCode.conflict : 0);
    if (code) return code;
    this.handles.set(++this.#lastHandle, { bytes: this.flash.slots[slot], slot, erases, offset });
    return this.#give(this.#lastHandle);
  }

  esp_ota_begin(slot, isSequential) {
    if (!isSequential) throw new Error("esp_ota_begin would block while it erases the whole image");
    if (this.#recordOf(this.running)?.state === State.pending) return OtaCode.onTrial;
    const code = this.#open("esp_ota_begin", slot, true, 0);
    if (!code) this.esp_ota_invalidate_inactive_ota_data_slot();
    return code;
  }

  /** Unlike esp_ota_begin, it neither refuses on trial nor forgets the slot's record. */
  esp_ota_resume(slot, isSequential, offset) {
    return offset > this.slotSize() ? Code.argument : this.#open("esp_ota_resume", slot, isSequential, offset);
  }

  /** erase_last_boot_app_partition */
  esp_ota_invalidate_inactive_ota_data_slot() {
    const { active, records } = this.flash;
    const record = records[1 - active];
    if (!record || slotOf(record) === this.running || this.#codeFor("erase record")) return Code.fail;
    this.flash.change("erase record", () => (records[1 - active] = undefined));
    return 0;
  }

  /** It erases each sector whose first byte it writes, and only then looks at the image's first byte. */
  esp_ota_write(handle, data) {
    const open = this.handles.get(handle);
    const code = this.#codeFor("esp_ota_write") || (open ? 0 : Code.argument);
    if (code) return code;
    const { bytes, offset, erases } = open;
    if (offset + data.length > bytes.length) return Code.size;
    for (let at = Math.ceil(offset / SECTOR) * SECTOR; erases && at < offset + data.length; at += SECTOR)
      this.flash.change("erase", () => bytes.fill(0xff, at, at + SECTOR));
    if (!offset && data[0] !== 0xe9) return OtaCode.validate;
    this.flash.change("write", () => data.forEach((byte, i) => (bytes[offset + i] &= byte)));
    open.offset += data.length;
    return 0;
  }

  /** It frees the handle whatever it finds. */
  esp_ota_end(handle) {
    const open = this.handles.get(handle);
    if (!this.handles.delete(handle)) return Code.notFound;
    if (!open.offset) return Code.argument;
    return this.#codeFor("esp_ota_end") || (this.flash.isWhole(open.slot) ? 0 : OtaCode.validate);
  }

  esp_ota_abort(handle) {
    return this.handles.delete(handle) ? this.#codeFor("esp_ota_abort") : Code.notFound;
  }

  /** esp_rewrite_ota_data: in the active record if that is the slot's, and otherwise in the other one. */
  esp_ota_set_boot_partition(slot) {
    const { active, records } = this.flash;
    const code = this.#codeFor("esp_ota_set_boot_partition") || (this.flash.isWhole(slot) ? 0 : OtaCode.validate);
    if (code) return code;
    let [index, sequence] = [0, slot + 1];
    if (active >= 0 && slotOf(records[active]) === slot) [index, sequence] = [active, records[active].sequence];
    else if (active >= 0) [index, sequence] = [1 - active, records[active].sequence + 1];
    return this.flash.rewrite(index, { sequence, state: State.new }, this.#codeFor);
  }

  /** esp_ota_current_ota_is_workable: it marks the active record, whether or not that is the running slot's. */
  esp_ota_mark_app_valid_cancel_rollback() {
    const { active, records } = this.flash;
    const code = this.#codeFor("esp_ota_mark_app_valid_cancel_rollback") || (active < 0 ? Code.fail : 0);
    if (code || records[active].state === State.valid) return code;
    return this.flash.rewrite(active, { ...records[active], state: State.valid }, this.#codeFor);
  }
}
