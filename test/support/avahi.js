// Debian's avahi as an independent peer, with a D-Bus of its own. Only for a test that is in its own namespaces.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runCommand } from "./cli.js";
import { needsFile, scratch } from "./harness.js";

export const needsAvahi = () =>
  needsFile("/usr/sbin/avahi-daemon", "avahi-daemon") ??
  needsFile("/usr/bin/avahi-browse", "avahi-utils") ??
  needsFile("/usr/bin/dbus-daemon", "dbus-daemon");

/** `there` is as `addComputer` gives it. */
export async function withAvahi(there, use) {
  const folder = scratch();
  const bus = `unix:path=${join(folder, "bus")}`;
  const env = { ...process.env, DBUS_SYSTEM_BUS_ADDRESS: bus };
  const running = [];
  function file(name, text) {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  }
  async function start(ready, ...command) {
    const child = spawn(...there(...command), { env });
    running.unshift([child, once(child, "close")]);
    let output = "";
    await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr])
        stream.on("data", (chunk) => ready.test((output += chunk)) && resolve());
      child.on("close", () => reject(new Error(`${command[0]} ended: ${output}`)));
    });
  }

  // It must see neither this computer's services nor its running daemon, and must own its folder without a second user.
  const mounts = [
    ["-t", "tmpfs", "none", "/run"],
    ["-t", "tmpfs", "none", "/etc/avahi"],
    ["--bind", file("passwd", "root:x:0:0::/:\navahi:x:0:0::/:\n"), "/etc/passwd"],
    ["--bind", file("group", "root:x:0:\navahi:x:0:\n"), "/etc/group"],
  ];
  for (const args of mounts) execFileSync("mount", ["-n", ...args]);
  const busConfig = `<busconfig><listen>${bus}</listen><policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`;
  const config = "[server]\nhost-name=peer\n[wide-area]\nenable-wide-area=no\n[publish]\npublish-workstation=no\n";
  try {
    await start(/unix:/, "dbus-daemon", "--nofork", "--print-address", `--config-file=${file("bus.conf", busConfig)}`);
    const flags = ["--no-drop-root", "--no-chroot", "--no-rlimits", `--file=${file("avahi.conf", config)}`];
    await start(/Server startup complete/, "/usr/sbin/avahi-daemon", ...flags);
    return await use({
      publish: (...args) => start(/Established/, "avahi-publish", "--service", ...args),
      /** Each resolved service. */
      async browse(type) {
        const { stdout } = await runCommand(...there("avahi-browse", "--parsable", "--resolve", "--terminate", type), {
          env,
        });
        const rows = stdout
          .split("\n")
          .filter((line) => line[0] === "=")
          .map((line) => line.split(";"));
        return rows.map(([, , , name, , , , address, port, text]) => ({
          name,
          address: `${address}:${port}`,
          text: text.replaceAll('"', "").split(" ").sort(),
        }));
      },
    });
  } finally {
    for (const [child, closed] of running) {
      child.kill();
      await closed;
    }
    for (const args of mounts) execFileSync("umount", ["-n", "--lazy", args.at(-1)]);
  }
}
