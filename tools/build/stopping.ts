// What a build must undo if its process is stopped: a signal ends Node without running any `finally`.
const SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP"];
const pending = new Set<() => void>();

function listen(): void {
  // Ahead of the command's own listeners, which may end the process.
  for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  process.on("exit", undoAll);
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, onSignal);
  process.off("exit", undoAll);
}

function undoAll(): void {
  for (const undo of [...pending].reverse()) undo();
  pending.clear();
  stopListening();
}

function onSignal(signal: NodeJS.Signals): void {
  undoAll();
  if (!process.listenerCount(signal)) process.kill(process.pid, signal);
}

/** Runs `undo` if the process is stopped before `work` has settled. The latest is undone first. */
export async function undoIfStopped<T>(undo: () => void, work: () => Promise<T>): Promise<T> {
  if (!pending.size) listen();
  pending.add(undo);
  try {
    return await work();
  } finally {
    if (pending.delete(undo) && !pending.size) stopListening();
  }
}
