// A device that accepts owners, on the virtual clock.
import { becomeOwner } from "../../dist/modules/commissioner.js";
import { acceptRekeying } from "../../dist/modules/device.js";
import { acceptOwners } from "../../dist/modules/owners.js";
import { quickWorld } from "./quick.js";

/** Its endpoint `who` names the caller. `run` settles a call, and `own` makes an owner and leaves. */
export function ownableWorld({ stayConnectable, device, ...options } = {}) {
  const who = (_, { owner }) => new Uint8Array(Buffer.from(JSON.stringify(owner ?? null)));
  const services = [acceptOwners({ stayConnectable }), acceptRekeying()];
  const world = quickWorld({ ...options, device: { services, endpoints: { who }, ...device } });
  world.run = (promise) => world.clock.settle(promise);
  world.who = async (session) => JSON.parse(Buffer.from(await world.run(session.call("who"))));
  world.leave = (session) => {
    session.close();
    return world.clock.advance(50);
  };
  world.own = async (name = "phone", code) => {
    const session = await world.pair(code);
    const key = await world.run(becomeOwner(session, { name, save() {} }));
    await world.leave(session);
    return key;
  };
  return world;
}
