/** Runs what must run at an exit, and then dies of the signal, by which a shell knows to stop its script too. */
export function endAsInterrupted(): void {
  process.removeAllListeners("SIGINT");
  // Windows has no signals, and would end the process with status 1.
  if (process.platform !== "win32") process.once("exit", () => process.kill(process.pid, "SIGINT"));
  process.exit(130);
}
