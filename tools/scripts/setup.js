// Makes a fresh clone ready: installs what the lock file names, and compiles. Plain JavaScript, as it runs before both.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const cwd = new URL("../..", import.meta.url);
const changedAt = (path) => statSync(new URL(path, cwd), { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output is left to the command that follows.
const run = (command) => execSync(command, { cwd, stdio: ["ignore", 2, 2] });

try {
  if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json") - 1000) {
    console.error("Installing packages");
    run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
  }
  run("npm run --silent build");
} catch {
  process.exitCode = 1;
}
