// The quick tier: files that take a few seconds of processor time each, and about 90 in all. A new file in one of
// these folders belongs to it until it is named as slow.
const QUICK_FOLDERS = ["modules/", "examples/", "hosts/moddable/", "hosts/esp32/", "hosts/nrf52/", "tools/generate/"];

/** By the file's name, without `.test.js`. Most start other programs, or try many thousands of cases. */
const SLOW =
  `adb ble damage drivers ecdsa esp32-faults espressif espressif-simulated exchanger formats fuzz fuzz-agent fuzz-heap
  fuzz-update interop links nrf52-faults operation owners-simulated power promises srp suites transfer-peers update
  update-power update-simulated vectors`.split(/\s+/);

/** `path` is from test/. */
export function isQuick(path) {
  const [name] = /[^/]*(?=\.test\.js$)/.exec(path);
  return QUICK_FOLDERS.some((folder) => path.startsWith(folder)) && !SLOW.includes(name);
}
