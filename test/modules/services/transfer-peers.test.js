// A transfer over real sockets, with the releases at the other end, and on an emulated chip.
import { createSocket } from "node:dgram";
import { pathToFileURL } from "node:url";
import * as assert from "uvu/assert";
import { connectUdp, listenUdp, MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import * as current from "../../../dist/modules/index.js";
import { Rig } from "../../../dist/tools/bench/rig.js";
import { TimedRig } from "../../../dist/tools/bench/timed-rig.js";
import { pair, sendKilobytes } from "../../../dist/tools/bench/waiting.js";
import { buildFirmware } from "../../../dist/tools/build/firmware.js";
import { programFor } from "../../../dist/tools/simulator/xs.js";
import { describe, figure, needs, seeded } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { PASSCODE } from "../../support/world.js";

const DATA = seeded("peers").bytes(102_400);

/** Gives the device, and the pieces that it keeps. */
function startDevice({ Device, KeyStore, provision, receiveFiles }, host, link) {
  const [flash, pieces] = [new MemoryFlash(), []];
  provision(new KeyStore(host, flash), { passcode: PASSCODE });
  const sink = { write: (bytes) => void pieces.push(Buffer.from(bytes)), finish() {}, abort() {} };
  const device = new Device({ host, flash, link, services: [receiveFiles(() => sink)] });
  device.openWindow(Infinity);
  return { device, pieces };
}

/**
 * Delays each datagram by 15 ms. It counts round trips by cause: a datagram to the device is one further than the last
 * answer that the commissioner had when it sent that, and an answer is as far as the last datagram that the device had.
 */
async function startRelay(devicePort) {
  const socket = createSocket("udp4");
  const relay = { roundTrips: 0, lost: 0, loses: () => false, close: () => (isClosed = socket.close()) };
  let [isClosed, commissionerPort, atDevice] = [false, 0, 0];
  socket.on("message", (bytes, { port }) => {
    const isAnswer = port === devicePort;
    if (!isAnswer) commissionerPort = port;
    if (relay.loses()) return relay.lost++;
    const depth = isAnswer ? atDevice : relay.roundTrips + 1;
    setTimeout(() => {
      if (isAnswer) relay.roundTrips = Math.max(relay.roundTrips, depth);
      else atDevice = Math.max(atDevice, depth);
      if (!isClosed) socket.send(bytes, isAnswer ? commissionerPort : devicePort, "127.0.0.1");
    }, 15);
  });
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  return Object.assign(relay, { port: socket.address().port });
}

/** Each end is a library and its host. Gives the relay, with the file's round trips. */
async function sendThroughRelay(sender, receiver, data, loses) {
  const link = await listenUdp("127.0.0.1", 0);
  const { device, pieces } = startDevice(receiver, receiver.nodeHost, link);
  const relay = await startRelay(link.port);
  let session;
  try {
    session = await sender.commission({
      host: sender.nodeHost,
      link: await connectUdp(`127.0.0.1:${relay.port}`),
      code: PASSCODE,
    });
    const before = relay.roundTrips;
    if (loses) relay.loses = loses;
    await sender.sendFile(session, { name: "f", size: data.length, content: [data] });
    assert.ok(Buffer.concat(pieces).equals(data));
    return { roundTrips: relay.roundTrips - before, lost: relay.lost };
  } finally {
    session?.close();
    device.close();
    relay.close();
  }
}

/** Over a GATT connection in this process, with only C1 and C2. */
async function sendOverGatt(sender, receiver, data) {
  let onValue;
  function send(fragment, done) {
    setImmediate(() => {
      onValue(fragment);
      done();
    });
  }
  const peripheral = new receiver.BlePeripheral(nodeHost.clock, { send, advertise() {}, disconnect() {}, close() {} });
  const { device, pieces } = startDevice(receiver, receiver.nodeHost, peripheral);
  peripheral.onConnect();
  const link = await sender.connectBle(nodeHost.clock, {
    mtu: 247,
    write: (fragment) => new Promise(setImmediate).then(() => peripheral.onWrite(fragment, 247)),
    async subscribe(listener) {
      onValue = listener;
      peripheral.onSubscribe();
    },
    disconnect: () => peripheral.onDisconnect(),
  });
  const session = await sender.commission({ host: sender.nodeHost, link, code: PASSCODE });
  try {
    await sender.sendFile(session, { name: "f", size: data.length, content: [data] });
    assert.ok(Buffer.concat(pieces).equals(data));
  } finally {
    session.close();
    device.close();
  }
}

const ours = { ...current, nodeHost };

describe("a transfer through a relay that delays 15 ms each way", (test) => {
  test("moves at least 3 KB a round trip", async () => {
    const { roundTrips } = await sendThroughRelay(ours, ours, DATA);
    figure(`100 KB took ${roundTrips} round trips`);
    assert.ok(roundTrips >= 25 && roundTrips <= 100 / 3, `${roundTrips} round trips`);
  });

  test("arrives whole with 5% lost", async () => {
    const random = seeded("loss");
    const { lost } = await sendThroughRelay(ours, ours, DATA, () => random.below(100) < 5);
    assert.ok(lost >= 5, `${lost} were lost`);
  });
});

describe("a file between this code and a release", needsRelease, (test) => {
  for (const commit of ["c1c5c41", "742201f"])
    test(`crosses both ways with ${commit}, a request for each kilobyte`, async () => {
      const load = (path) => import(pathToFileURL(`${releasedRoot(commit)}/dist/${path}/index.js`));
      const theirs = { ...(await load("modules")), ...(await load("hosts/node")) };
      const data = DATA.subarray(0, 8 * 1024);
      for (const ends of [
        [ours, theirs],
        [theirs, ours],
      ]) {
        assert.ok((await sendThroughRelay(...ends, data)).roundTrips >= 10);
        await sendOverGatt(...ends, data);
      }
    });
});

/** As in hosts/simulator/board.ts. */
const FILE_WRITE = 6;
const SLOW_SINK = programFor(
  "native",
  `import { runDevice } from "./hosts/simulator/device-app.js";
  import { simulatedBle } from "./hosts/simulator/gatt.js";
  import { joinLinks, receiveFiles } from "./modules/device.js";
  import { matterSuite } from "./modules/session/suites/matter.js";`,
  `const write = (bytes) =>
    new Promise((resolve) => board.clock.set(() => resolve(void board.call(${FILE_WRITE}, bytes)), 150));
  const services = [receiveFiles(() => ({ write, finish() {}, abort() {} }))];
  runDevice(board, drivers, matterSuite, { services }, { link: joinLinks(simulatedBle(board, 247), board.udp) });`,
  [],
);

describe("a transfer to a slow sink on the Cortex-M4", needs["cortex-m4"], (test) => {
  test("keeps to 16 KB above the idle heap, and to the slice's limit", async () => {
    const { elf } = await buildFirmware("cortex-m4", SLOW_SINK);
    const idle = await Rig.run("cortex-m4", elf, {}, (rig) => rig.figures());
    const machine = { chunkBytes: ((idle.chunkBytes + 3) & ~3) + 4608, slots: idle.slots + (16_384 - 4608) / 16 };
    await TimedRig.run("cortex-m4", elf, machine, async (rig) => {
      for (const connect of [() => rig.udp(2), () => rig.ble({ interval: 15, mtu: 247, isFast: true })]) {
        const session = await pair(rig, await connect());
        rig.longestTurn = 0;
        await sendKilobytes(rig, session, 100);
        assert.ok(rig.longestTurn <= 800_000, `a turn of ${rig.longestTurn} instructions`);
        session.close();
        await rig.rest();
      }
    });
  });
});
