// The page's flow in Node, for faults of the link and of the storage that need no browser to show.
import * as assert from "uvu/assert";
import { SetupFlow } from "../../../dist/hosts/web/index.js";
import { describe } from "../../support/harness.js";
import { NearbyDevice } from "../../support/web-bluetooth.js";

globalThis.navigator ??= { userAgent: "" };

/** A flow with a storage of its own, near `devices[0]`. */
function flowNear(devices, storage) {
  const texts = {};
  const keyStorage = {
    load: async () => ({ ...texts }),
    save: async (id, text) => void (texts[id] = text),
    remove: async (id) => void delete texts[id],
    ...storage?.(texts),
  };
  const connect = async () => {
    await devices[0].idle;
    return devices[0].connect();
  };
  return new SetupFlow({ keyStorage, findDevice: async () => ({ connect }), onChange() {} });
}

/** `use` gets a flow at the step `owners` of a device that it owns. */
async function owning(use) {
  const nearby = new NearbyDevice();
  const flow = flowNear([nearby]);
  try {
    await flow.connect(nearby.manualCode, { remember: "Hall", ownerName: "Ana" });
    await flow.open(flow.state.savedAs, "owners");
    await use(flow, nearby);
  } finally {
    flow.reset();
    nearby.close();
  }
}

const outcome = ({ state }) => [state.step, state.problem?.code, state.devices.length];

describe("web flow", (test) => {
  test("says that a reset is in doubt when its request is lost, and then that the device was not erased", () =>
    owning(async (flow, nearby) => {
      nearby.breaks = () => true;
      await flow.leave({ erase: true });
      assert.equal(outcome(flow), ["lost", "ERASE_UNCONFIRMED", 1]);
      nearby.breaks = () => false;
      await flow.reconnect();
      assert.equal([outcome(flow), nearby.ownerNames], [["owners", undefined, 1], ["Ana"]]);
      assert.match(flow.state.notice, "was not erased");
    }));

  test("says that a reset is in doubt when its answer is lost, and then that it seems done, but keeps the key", () =>
    owning(async (flow, nearby) => {
      nearby.breaks = () => !nearby.ownerNames.length;
      await flow.leave({ erase: true });
      assert.equal([outcome(flow), nearby.ownerNames], [["lost", "ERASE_UNCONFIRMED", 1], []]);
      nearby.breaks = () => false;
      await flow.reconnect();
      assert.equal(outcome(flow), ["start", "SEEMS_ERASED", 1]);
    }));

  test("does not let a cancelled reset pass for one that never happened", () =>
    owning(async (flow, nearby) => {
      nearby.breaks = () => void (nearby.ownerNames.length || flow.state.step === "start" || flow.reset());
      await flow.leave({ erase: true });
      assert.equal([outcome(flow), nearby.ownerNames], [["start", undefined, 1], []]);
      assert.match(flow.state.notice, "did not confirm that it is erased");
    }));

  test("tells a guest whose key cannot be saved that the invitation gave no access", () =>
    owning(async (flow, nearby) => {
      await flow.invite();
      const guest = flowNear([nearby], () => ({ save: () => Promise.reject(new Error("full")) }));
      await guest.connect(flow.state.invitation.qrCode, { remember: "", invited: true, stopForOwners: true });
      assert.equal([outcome(guest), nearby.ownerNames], [["start", "NOT_ADMITTED", 0], ["Ana"]]);
    }));

  test("keeps the key of a set-up whose answer was lost, when the next device has the same passcode", async () => {
    const [first, second] = [3840, 17].map((discriminator) => new NearbyDevice({ provisioning: { discriminator } }));
    const devices = [first];
    const flow = flowNear(devices);
    try {
      first.breaks = () => first.ownerNames.length > 0;
      await flow.connect(first.qrCode, { remember: "First" });
      assert.equal([outcome(flow), first.ownerNames.length], [["start", "CLOSED", 1], 1]);
      devices[0] = second;
      await flow.connect(second.qrCode, { remember: "Second" });
      assert.equal(outcome(flow), ["network", undefined, 2]);
    } finally {
      flow.reset();
      for (const each of [first, second]) each.close();
    }
  });

  test("names the other owners to a buyer who goes on from the list with a set-up that broke off", async () => {
    const nearby = new NearbyDevice();
    const flow = flowNear([nearby]);
    try {
      await nearby.addOwner("Seller", "Pretend Home", "pretend-password");
      nearby.device.openWindow();
      nearby.breaks = () => nearby.ownerNames.length > 1;
      await flow.connect(nearby.manualCode, { remember: "", ownerName: "Buyer", stopForOwners: true });
      nearby.breaks = () => false;
      await flow.open(flow.state.devices[0].id);
      assert.equal([flow.state.step, flow.state.owners?.map(({ name }) => name)], ["network", ["Seller", "Buyer"]]);
    } finally {
      flow.reset();
      nearby.close();
    }
  });

  test("takes a storage that answers or throws at once", async () => {
    const refuse = () => {
      throw new Error("denied");
    };
    for (const [storage, remembered] of [
      [(texts) => ({ load: () => ({ ...texts }), mayEvict: () => true }), true],
      [() => ({ load: refuse, save: refuse }), false],
    ]) {
      const nearby = new NearbyDevice();
      const flow = flowNear([nearby], storage);
      await flow.connect(nearby.manualCode, { remember: "Hall" });
      const { step, mayEvict } = flow.state;
      flow.reset();
      nearby.close();
      assert.equal([step, mayEvict, nearby.ownerNames.length], ["network", remembered, Number(remembered)]);
    }
  });
});
