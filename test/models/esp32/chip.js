// An ESP32 under Moddable's host, which is xs/platforms/esp/xsHost.c of the Moddable SDK 8.2.3, with our adapters' C
// loaded on it.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../../support/cli.js";
import { needs, scratch } from "../../support/harness.js";
import { Faults } from "./faults.js";

const NODE_HEADERS = join(dirname(process.execPath), "../include/node");
const HERE = join(ROOT, "test/models/esp32");
/** idf.h stands in for each. */
const HEADERS = [
  ...["xsHost", "esp_event", "esp_netif", "esp_system", "esp_wifi", "freertos/FreeRTOS", "freertos/task"],
  ...["host/ble_hs", "nimble/nimble_port", "nimble/nimble_port_freertos", "services/gap/ble_svc_gap"],
  ...["mc.defines", "esp_ota_ops", "esp_private/startup_internal", "esp_timer", "sdkconfig"],
];
/** MODDEF_TASK_QUEUELENGTH */
const QUEUE_LENGTH = 10;
const Task = { machine: 1, vendor: 2 };

/** What would restart or hang the chip. */
export class Crash extends Error {}

export function needsAddons() {
  const lack = existsSync(join(NODE_HEADERS, "node_api.h")) ? undefined : `needs Node's headers in ${NODE_HEADERS}`;
  return needs.compiler() ?? lack;
}

let built;
let copies = 0;

/** For the adapters' C, on the models' headers. */
export function compilerFlags() {
  const folder = scratch();
  for (const name of HEADERS) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, `${name}.h`), '#include "idf.h"\n');
  }
  const includes = [HERE, folder, NODE_HEADERS, `${ROOT}/native/include`, `${ROOT}/native/binding`];
  return ["-std=gnu99", "-Wall", "-Wextra", "-Werror", ...includes.map((each) => `-I${each}`)];
}

function build() {
  const folder = scratch();
  execFileSync("cc", [
    ...[...compilerFlags(), "-shared", "-fPIC", "-fvisibility=hidden"],
    ...(process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : []),
    ...["-o", join(folder, "esp32.node"), join(HERE, "addon.c"), join(HERE, "ota.c")],
    ...["ble", "pace", "queue", "slots", "wifi"].map((name) => join(ROOT, `hosts/esp32/xsp_esp32_${name}.c`)),
  ]);
  return join(folder, "esp32.node");
}

/** A copy for each chip, so that each has variables of its own. */
function loadAddon() {
  built ??= build();
  const copy = join(dirname(built), `${++copies}.node`);
  copyFileSync(built, copy);
  const module = { exports: {} };
  process.dlopen(module, copy);
  return module.exports;
}

export class Chip {
  /** In bytes. */
  free = 100_000;
  /** While it is, the machine takes no message. */
  isBusy = false;
  /** The ticks for which a vendor's task has waited. */
  ticksWaited = 0;
  /** Whether it is a crash to fill the machine's queue. */
  keepsQueueFree = false;
  /** Each has the vendor's calls that it models as its methods. */
  models = [this];
  #task = Task.machine;
  #messages = [];

  constructor(clock) {
    Object.assign(this, { clock, faults: new Faults(clock), addon: loadAddon() });
    this.addon.attach((name, ...args) => this.models.find((model) => name in model)[name](...args));
  }

  /** Runs a callback of ours on NimBLE's task, or on that of ESP-IDF's events. */
  onVendorTask(work) {
    return this.#on(Task.vendor, work);
  }

  currentTask = () => this.#task;
  freeRam = () => this.free;
  calloc = () => this.faults.codeFor("calloc");

  vTaskDelay() {
    this.ticksWaited++;
    this.#serve();
  }

  /** The machine takes no message for so many milliseconds. */
  stall(milliseconds) {
    this.isBusy = true;
    this.clock.set(() => {
      this.isBusy = false;
      this.#serve();
    }, milliseconds);
  }

  /** modMessagePostToMachine: with a full queue a debug build gives up, and a release build waits for the machine. */
  post(message) {
    if (this.#task === Task.machine) throw new Crash("the machine would wait for itself if its queue were full");
    if (this.faults.strikes()) return -2;
    if (this.#messages.push(message) === QUEUE_LENGTH && this.keepsQueueFree)
      throw new Crash("fxQueuePromiseJobs would wait for ever on the full queue");
    this.clock.set(() => this.#serve(), 0);
    return 0;
  }

  #serve() {
    while (!this.isBusy && this.#messages.length)
      this.#on(Task.machine, () => this.addon.deliver(this.#messages.shift()));
  }

  #on(task, work) {
    const before = this.#task;
    this.#task = task;
    try {
      return work();
    } finally {
      this.#task = before;
    }
  }
}
