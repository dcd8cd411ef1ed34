import { FIRST_APP_KEY } from "./attributes.js";

/** The lowest id, negated. XS keeps an index in the object, but makes a name for good of a negative number. */
const SHIFT = FIRST_APP_KEY - 1;

function placeOf(id: number): number {
  return typeof id === "number" ? id + SHIFT : -1;
}

/** Values by the id of a key or a cache. It stands in for `Map`, which would bring 3.6 KB of engine into firmware. */
export class IdMap<Value> {
  /** From the lowest up. */
  readonly ids: number[] = [];
  private readonly values: Record<number, Value> = {};

  has(id: number): boolean {
    return placeOf(id) in this.values;
  }

  get(id: number): Value | undefined {
    return this.values[placeOf(id)];
  }

  set(id: number, value: Value): void {
    const { ids, values } = this;
    if (!(id + SHIFT in values)) {
      let at = ids.length;
      for (; at && ids[at - 1] > id; at--) ids[at] = ids[at - 1];
      ids[at] = id;
    }
    values[id + SHIFT] = value;
  }

  /** The id must be there. */
  delete(id: number): void {
    const { ids } = this;
    for (let at = ids.indexOf(id) + 1; at < ids.length; at++) ids[at - 1] = ids[at];
    ids.pop();
    delete this.values[id + SHIFT];
  }
}
