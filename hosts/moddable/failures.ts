// The one place where a board's adapters report that a vendor's call has failed.
import Timer from "timer";
import type { Host } from "xs-pake/device";

type Listener = Parameters<NonNullable<Host["watchVendor"]>>[0];

/** Adapters open before the device listens. Of their failures the first few are kept, as those name the cause. */
const BACKLOG = 8;

// Preload freezes objects, but a module's variables can still be assigned.
let listener: Listener | undefined;
let waiting: [call: string, code: number][] | undefined;

function deliver(): void {
  const failures = waiting ?? [];
  waiting = undefined;
  for (let i = 0; i < failures.length; i++) listener?.(failures[i][0], failures[i][1]);
}

/** `call` is the vendor's name for it, and `code` what it returned. The listener hears in a later turn. */
export function reportFailure(call: string, code: number): void {
  if (!waiting && listener) Timer.set(deliver);
  waiting ??= [];
  if (waiting.length < BACKLOG) waiting.push([call, code]);
}

export function watchVendor(newListener: Listener): void {
  listener = newListener;
  if (waiting) Timer.set(deliver);
}
