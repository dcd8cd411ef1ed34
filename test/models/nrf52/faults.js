// The chip's random mode. The SoftDevice is a binary, so this keeps to none of its headers' promises: it draws each
// call's result, and what becomes of each event.
import { Event, Status } from "./softdevice.js";

/** Calls that make something which cannot be taken back. One of these that fails has done nothing. */
const LASTING = `enable configure setUuidRoom enableBle addBase addService addCharacteristic configureAdvertising
  openStorage queueWrite queueErase allocate post takeFromPool`.split(/\s+/);
/** These may also fail and yet have their effect, or succeed without it. */
const PASSING =
  "setName startAdvertising stopAdvertising disconnect hvx authorize answer askMtu askInterval updateDataLength".split(
    " ",
  );
const STRAY_HANDLES = [0, 1, 2, 40, 0xffff];

/** About one call and one event in `rarity` go wrong. It gives `counts` of each kind of fault, and `stop`. */
export function drawFaults(chip, random, rarity, counts = {}) {
  const { clock, softDevice, storage } = chip;
  const usual = [chip.intercept, softDevice.route, storage.draw];
  const code = () => (random.below(4) ? random.pick(Object.values(Status)) : 1 + random.below(0xffff));
  const raise = (event) => softDevice.raise(event);
  const later = (event) => clock.set(() => raise(event), random.pick([1, 20, 200, 3000]));

  /** Now and then does one of `faults`, and else `normal`. */
  function choose(normal, faults) {
    if (random.below(rarity)) return normal();
    const kind = random.pick(Object.keys(faults));
    counts[kind] = (counts[kind] ?? 0) + 1;
    return faults[kind]();
  }

  chip.intercept = (name, make) => {
    if (LASTING.includes(name)) return choose(make, { "a call fails": code });
    if (!PASSING.includes(name)) return make();
    return choose(make, {
      "a call fails": code,
      "a call is busy": () => Status.BUSY,
      "a call finds the queue full": () => Status.RESOURCES,
      "a call does nothing": () => 0,
      "a call fails, with its effect": () => make() || code(),
    });
  };

  function stray() {
    const handles = softDevice.services?.[0]?.characteristics.flatMap(({ handle, cccd = 0 }) => [handle, cccd]) ?? [];
    return {
      id: random.pick(Object.values(Event)),
      connection: random.pick(STRAY_HANDLES),
      detail: random.pick([0, 1, 1, 2, 4, 5, 23, 517]),
      handle: random.pick([0, ...handles]),
      data: random.bytes(random.pick([0, 2, 9, 244])),
    };
  }

  softDevice.route = (event) =>
    choose(() => raise(event), {
      "an event is missing": () => {},
      "an event is late": () => later(event),
      "an event comes twice": () => [raise, random.pick([raise, later])].forEach((send) => send(event)),
      "an event comes early, or without cause": () => [stray(), event].forEach(raise),
      "an event names another connection": () => raise({ ...event, connection: random.pick(STRAY_HANDLES) }),
      "a connection has another role": () => raise({ ...event, id: Event.CONNECTED, detail: random.pick([0, 2]) }),
    });

  storage.draw = () =>
    choose(() => ({ wait: 1 + random.below(90) }), {
      "a flash operation fails": () => ({ effect: !random.below(2), results: [code()] }),
      "a flash operation does nothing": () => ({ effect: false }),
      "a flash operation is late": () => ({ wait: random.pick([1000, 4000]) }),
      "a flash event is missing": () => ({ effect: !random.below(2), results: [] }),
      "a flash event comes twice": () => ({ results: [0, random.pick([0, code()])] }),
    });

  return { counts, stop: () => void ([chip.intercept, softDevice.route, storage.draw] = usual) };
}
