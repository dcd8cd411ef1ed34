// All that a device's owners may do, at its largest, on the rig of chip-device.js.
import * as assert from "uvu/assert";
import { invite, joinWifi, listOwners, rekey, scanWifi, sendFile } from "../../dist/modules/index.js";
import { PASSCODE } from "../../dist/tools/bench/fixture.js";
import { MAX_OWNERS } from "./chip-device.js";

export const HOME = ["Pretend Home", "pretend-password"];

async function useServices(rig, session, owners) {
  assert.is((await rig.step("scan", () => scanWifi(session))).length, 20);
  await rig.step("join", () => joinWifi(session, ...HOME));
  assert.is((await rig.step("list", () => listOwners(session))).length, owners);
  const file = { name: "f".repeat(255), size: 2048, content: [new Uint8Array(2048)] };
  await rig.step("file", () => sendFile(session, file));
}

export async function useEspressifApp(rig, code) {
  rig.openWindow();
  await rig.pass(1000);
  const app = rig.espressifApp();
  await app.version();
  await app.pair(code);
  assert.is((await app.scan(16)).length, 16);
  assert.is((await app.join(...HOME, () => rig.pass(100))).state, "connected");
  assert.is((await app.call("echo", new Uint8Array(1024))).length, 1024);
  app.close();
}

/** Eight owners come in turn, over both links. The last re-keys three times and invites, and the first returns. */
export async function useHonestly(rig, espressif) {
  const keys = [];
  let code = PASSCODE;
  while (keys.length < MAX_OWNERS) {
    // Espressif's scanner may then start again, so that its scan and the owner's are in the heap together.
    await rig.pass(10_000);
    const { session, key } = await rig.own(code, keys.length % 2 ? "ble" : "udp");
    await useServices(rig, session, keys.push(key));
    if (keys.length === MAX_OWNERS) {
      for (let count = 1; count <= 3; count++) await rig.step(`re-key ${count}`, () => rekey(session, ++code));
      await rig.step("invite", () => invite(session, { seconds: 1 }));
    }
    await rig.leave(session);
  }
  await rig.pass(10_000);
  rig.openWindow();
  const session = await rig.connect(keys[0], "ble");
  await useServices(rig, session, MAX_OWNERS);
  await rig.step("re-key 4", () => rekey(session, ++code));
  await rig.leave(session);
  if (espressif) await useEspressifApp(rig, code);
  return { keys, code };
}
