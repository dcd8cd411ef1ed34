// The rules that the benchmark's radio holds both ends to.
import * as assert from "uvu/assert";
import { BleModel } from "../../../dist/tools/bench/ble-model.js";
import { Timeline } from "../../../dist/tools/bench/timeline.js";
import { describe } from "../../support/harness.js";

/** As in hosts/simulator/gatt.ts. */
const [WRITE, INDICATE, CONFIRM, WRITE_FAST, NOTIFY] = [4, 7, 8, 12, 14];
const VALUE = new Uint8Array(244);

/** `events(kind)` gives the connection event in which each such packet reached the device, or "value" the central. */
async function connected(isFast) {
  const timeline = new Timeline();
  const arrivals = [];
  const note = (kind) => arrivals.push([kind, Math.floor(timeline.now() / 15)]);
  const model = new BleModel(timeline, { interval: 15, mtu: 247, isFast }, (bytes) => note(bytes[0]));
  async function run(promise) {
    let isDone = false;
    void promise.then(() => (isDone = true));
    await new Promise(setImmediate);
    while (!isDone) await timeline.step(Infinity);
    return promise;
  }
  const client = await run(model.connect());
  await run(client.subscribe(() => note("value")));
  const start = Math.floor(timeline.now() / 15);
  const events = (kind) => arrivals.filter(([each]) => each === kind).map(([, event]) => event - start);
  const pass = () => run(new Promise((resolve) => timeline.set(resolve, 100)));
  return { client, run, events, pass, send: (kind) => model.fromDevice(kind, VALUE, timeline.now()) };
}

async function writeSeven(client) {
  for (let i = 0; i < 7; i++) await client.write(VALUE);
}

describe("the benchmark's radio", (test) => {
  test("carries three packets an event, from four buffers", async () => {
    const { client, run, events, pass } = await connected(true);
    await run(writeSeven(client));
    assert.is(events(WRITE_FAST).length, 3);
    await pass();
    assert.equal(events(WRITE_FAST), [1, 1, 1, 2, 2, 2, 3]);
  });

  test("answers an acknowledged write in a later event, and takes one at a time", async () => {
    const { client, run, events } = await connected(false);
    await run(writeSeven(client));
    assert.equal(events(WRITE), [1, 3, 5, 7, 9, 11, 13]);
    void client.write(VALUE);
    assert.match(await client.write(VALUE).catch(String), /before the one before was answered/);
  });

  test("takes one indication at a time, and no value longer than the MTU allows", async () => {
    const { client, send, events, pass } = await connected(false);
    send(INDICATE);
    assert.throws(() => send(INDICATE), /before the one before was confirmed/);
    await pass();
    assert.equal([events("value"), events(CONFIRM)], [[1], [2]]);
    assert.match(await client.write(new Uint8Array(245)).catch(String), /too long/);
  });

  test("makes a device's third notification wait, and refuses a fourth", async () => {
    const { send, events, pass } = await connected(true);
    assert.equal([send(NOTIFY), send(NOTIFY), send(NOTIFY)], [true, true, false]);
    assert.throws(() => send(NOTIFY), /before the stack had room/);
    await pass();
    assert.equal([events("value"), events(CONFIRM)], [[1, 1, 2], [1]]);
  });
});
