// An nRF52840 under Moddable's host, which is xs/platforms/nrf52/xsHost.c of the Moddable SDK 8.2.3, with our adapters'
// C loaded on it.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import * as assert from "uvu/assert";
import { ROOT } from "../../support/cli.js";
import { needs, scratch } from "../../support/harness.js";
import { Storage } from "./fstorage.js";
import { Rng } from "./rng.js";
import { packEvent, SoftDevice } from "./softdevice.js";

const NODE_HEADERS = join(dirname(process.execPath), "../include/node");
const HERE = join(ROOT, "test/models/nrf52");
const PAGE = 4096;
// build/devices/nrf52/config/xsproj.ld
export const PROGRAM_START = 0x27000;
const MODULES_END = 0xef000;
const STORAGE_SIZE = 0x10000;
/** MODDEF_TASK_QUEUELENGTH */
const QUEUE_LENGTH = 10;

export function needsAddons() {
  const lack = existsSync(join(NODE_HEADERS, "node_api.h")) ? undefined : `needs Node's headers in ${NODE_HEADERS}`;
  return needs.compiler() ?? lack;
}

let built;

/** A copy for each chip, so that each has variables of its own. */
function loadAddon() {
  if (!built) {
    built = join(scratch(), "nrf52.node");
    const includes = [join(HERE, "include"), NODE_HEADERS, `${ROOT}/native/include`, `${ROOT}/native/binding`];
    execFileSync("cc", [
      ...["-std=gnu99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-fvisibility=hidden", "-o", built],
      ...(process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : []),
      ...includes.map((folder) => `-I${folder}`),
      ...["addon.c", "softdevice.c"].map((name) => join(HERE, name)),
      ...["gatt", "stack", "flash", "random"].map((name) => join(ROOT, `hosts/nrf52/xsp_nrf52_${name}.c`)),
      ...["secret", "sha256"].map((name) => join(ROOT, `native/kernels/xsp_${name}.c`)),
    ]);
  }
  const copy = join(scratch(), "nrf52.node");
  copyFileSync(built, copy);
  const module = { exports: {} };
  process.dlopen(module, copy);
  return module.exports;
}

export class Chip {
  softDevice = new SoftDevice();
  /** Says whether the SoftDevice gives up on a write or an erase. */
  failing = () => false;
  storage = new Storage(this);
  rng = new Rng(this.softDevice);
  /** What becomes of a call from our C. `make` carries it out, and gives its result. */
  intercept = (name, make) => make();
  /** Other handlers of the SoftDevice's events. Moddable's have the priority 3. */
  observers = [];
  tasks = 0;
  #messages = [];
  #busy = false;
  #isOnEventTask = false;
  #writes = new Uint8Array(1 << 18);

  /** `programEnd` is the linker's __start_unused_space. */
  constructor(clock, { programEnd = 0xa0000, mods = false } = {}) {
    Object.assign(this, { clock, programEnd, mods, addon: loadAddon() });
    const parts = [this, this.storage, this.rng, this.softDevice];
    const call = (name, ...args) => this.intercept(name, () => parts.find((part) => name in part)[name](...args), args);
    this.flash = new Uint8Array(this.addon.attach(call)).fill(0xff).fill(0, 0, programEnd);
    // build/devices/nrf52/xsProj/moddable_startup_nrf52840.S: a program's first word is the top of its stack.
    new DataView(this.flash.buffer).setUint32(PROGRAM_START, 0x20040000, true);
    this.softDevice.onEvent = () => clock.set(() => this.#poll(), 0);
  }

  /** nrf_sdh_freertos_init, in the nRF5 SDK's components/softdevice/common: events are read on a task, one for each call. */
  startTask() {
    this.tasks++;
  }

  #poll() {
    while (this.tasks && this.softDevice.events.length) {
      const event = this.softDevice.events.shift();
      this.#isOnEventTask = true;
      // nrf_sdh_ble.c hands one buffer to each observer in turn, and those of one priority are in no stated order.
      const id = this.addon.observe(packEvent(event));
      for (const observer of this.observers) observer(this.addon.priority() < 3 ? { ...event, id } : event);
      this.#isOnEventTask = false;
    }
  }

  /** modMessagePostToMachine. A release build waits for room for ever, and the task that waits also ends flash operations. */
  post(callback = this.addon.deliver) {
    assert.ok(this.#isOnEventTask || callback !== this.addon.deliver, "JavaScript may wait for itself");
    assert.ok(this.#messages.push(callback) <= QUEUE_LENGTH, "the SoftDevice's task waits for JavaScript");
    this.clock.set(() => this.#serve(), 0);
    return 0;
  }

  #serve() {
    while (!this.#busy && this.#messages.length) this.#messages.shift()();
  }

  /** c_malloc. Anything but 0 stands for NULL. */
  allocate() {
    return 0;
  }

  /** modDelayMilliseconds */
  delay(milliseconds) {
    this.rng.spin(1000 * milliseconds);
    this.storage.delay(milliseconds);
  }

  /** JavaScript takes no message for this long, as during an erase. */
  stall(milliseconds) {
    this.#busy = true;
    this.clock.set(() => {
      this.#busy = false;
      this.#serve();
    }, milliseconds);
  }

  /** espFindUnusedFlashStart: the next whole page, and one more for the initial values of variables. */
  modulesStart() {
    return Math.ceil(this.programEnd / PAGE) * PAGE + PAGE;
  }

  /** modGetPartition. 1 is the room for mods, which runs from the program to the file system; 2 is that, if it fits. */
  partitionStart(which) {
    if (which === 1) return this.mods ? this.modulesStart() : 0;
    return MODULES_END - this.partitionSize(2);
  }

  partitionSize(which) {
    const free = MODULES_END - this.modulesStart();
    if (which === 1) return free - STORAGE_SIZE;
    return free >= STORAGE_SIZE ? STORAGE_SIZE : 0;
  }

  /** That a word bears only two writes between erases is in no source file: it is reported of the chip's product specification. */
  program(offset, bytes) {
    assert.ok(offset >= this.modulesStart(), "a write to the program");
    for (let word = offset >> 2; word < (offset + bytes.length + 3) >> 2; word++)
      assert.ok(++this.#writes[word] <= 2, "a third write to a word");
    for (let i = 0; i < bytes.length; i++) this.flash[offset + i] &= bytes[i];
  }

  erase(offset, size) {
    assert.ok(offset >= this.modulesStart(), "an erase of the program");
    this.flash.fill(0xff, offset, offset + size);
    this.#writes.fill(0, offset / 4, (offset + size) / 4);
  }
}
