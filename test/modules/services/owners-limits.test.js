// What an owner's answer and an invitation are good for, seen from the wire and the public API.
import { hkdfSync } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { invite } from "../../../dist/modules/commissioner.js";
import { describe, hex, rejects } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { OPCODE, WRONG } from "../../support/world.js";

const DAY = 86_400;

/** A view of the byte string that has this tag and size in a packet's TLV. */
function memberOf(packet, tag, size) {
  const at = Buffer.from(packet).indexOf(Uint8Array.of(0x30, tag, size));
  return at < 0 ? undefined : packet.subarray(at + 3, at + 3 + size);
}

describe("an owner's answer to the challenge", (test) => {
  const isAnswer = ({ opcode, bytes }) => opcode === OPCODE.request && memberOf(bytes, 7, 16);

  /** A stalled handshake keeps the device busy, and the request with the owner's answer is held back. */
  async function heldBack() {
    const world = ownableWorld();
    const key = await world.own();
    world.route = (packet) => (packet.opcode === OPCODE.pake1 || isAnswer(packet) ? [] : [1]);
    world.start(WRONG);
    await world.clock.advance(50);
    world.startOwner(key);
    await world.clock.runUntil(() => world.sent.some(isAnswer));
    const busy = world.sent.findLast(({ from, opcode }) => from === "device" && opcode === OPCODE.status);
    return { world, key, challenge: busy.bytes.subarray(-8), request: world.sent.find(isAnswer).bytes };
  }

  test("is node:crypto's HKDF of w0, the challenge and the request's random bytes", async () => {
    const { key, challenge, request } = await heldBack();
    const expected = hkdfSync("sha256", key.secret.subarray(0, 32), challenge, memberOf(request, 1, 32), 16);
    assert.is(hex(memberOf(request, 7, 16)), hex(expected));
  });

  test("admits no request with other random bytes, and still admits its own", async () => {
    const { world, request } = await heldBack();
    const admitted = () => world.eventsNamed("handshake-started").filter(({ owner }) => owner).length;
    for (let at = 0; at < 32; at++) {
      const changed = request.slice();
      memberOf(changed, 1, 32)[at] ^= 1;
      await world.deliver(changed);
      assert.is(admitted(), 0, `byte ${at}`);
    }
    await world.deliver(request);
    await world.clock.advance(5);
    assert.is(admitted(), 1);
  });
});

describe("an invitation's limits", (test) => {
  /** As docs/wire-protocol.md gives it, so that no check of the commissioner's comes first. */
  function requestFor(seconds) {
    const verifier = `${"01".repeat(32)}${p256.Point.BASE.toHex(false)}`;
    const time = Buffer.alloc(4);
    time.writeUInt32LE(seconds);
    return new Uint8Array(Buffer.from(`152501e803300210${"05".repeat(16)}300361${verifier}2604${hex(time)}18`, "hex"));
  }

  async function asOwner() {
    const world = ownableWorld();
    const key = await world.own();
    world.device.closeWindow();
    world.events.length = 0;
    return { world, key, session: await world.connect(key) };
  }

  test("the device takes from a second to a day, and opens no window for any other time", async () => {
    const { world, session } = await asOwner();
    const ask = (seconds) => world.run(session.call("pake.owner.invite", requestFor(seconds)));
    for (const seconds of [0, DAY + 1, 2 ** 31, 2 ** 32 - 1]) await rejects(ask(seconds), "REFUSED");
    assert.equal(world.eventsNamed("window-opened"), []);
    for (const seconds of [1, DAY]) await ask(seconds);
    assert.is(world.eventsNamed("window-opened").length, 2);
  });

  test("the commissioner asks for no other time", async () => {
    const { world, session } = await asOwner();
    for (const seconds of [0, -1, 1.5, DAY + 1, Infinity, NaN])
      await rejects(world.run(invite(session, { seconds })), "INVALID_ARGUMENT", /seconds/);
    for (const seconds of [1, DAY]) assert.is((await world.run(invite(session, { seconds }))).seconds, seconds);
  });

  test("it outlasts the sessions of its owner and of another, and ends with the invited one's", async () => {
    const world = ownableWorld();
    const keys = [await world.own("first"), await world.own("second")];
    const session = await world.connect(keys[0]);
    const { passcode } = await world.run(invite(session));
    await world.leave(session);
    for (const key of keys) await world.leave(await world.connect(key));
    await world.leave(await world.pair(passcode));
    await rejects(world.pair(passcode), "WINDOW_CLOSED");
  });
});
