// The whole `factory` command, against matter.js computing the same verifiers and nothing else.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Bytes, Spake2p } from "@matter/general";
import { NodeJsCrypto } from "@matter/nodejs";
import { ROOT, withTemporaryFolder } from "../build/cache.js";
import { buildStretcher } from "../build/stretcher.js";
import { check } from "./fixture.js";
import type { Figures } from "./primitives.js";

const REPORT_PEAK = "data:text/javascript,process.on('exit',()=>console.log(process.resourceUsage().maxRSS))";

function timeLot(count: number, out: string): Figures {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ["--import", REPORT_PEAK, join(ROOT, "bin/xs-pake.js"), "factory", "--count", `${count}`, "--out", out],
    { encoding: "utf8" },
  );
  if (status !== 0) throw new Error(stderr);
  return {
    [`lot${count}`]: Math.round(performance.now() - start),
    [`lot${count}PeakKilobytes`]: Number(stdout.trim().split("\n").at(-1)),
  };
}

/** In milliseconds. */
export function timeFactory(): Promise<Figures> {
  return withTemporaryFolder(async (folder) => {
    // The first lot on a machine builds a C program.
    await buildStretcher();
    const figures = { ...timeLot(1000, join(folder, "small")), ...timeLot(10_000, join(folder, "large")) };
    const rows = readFileSync(join(folder, "large/devices.csv"), "utf8").trim().split("\r\n").slice(1);
    const crypto = new NodeJsCrypto();
    const start = performance.now();
    for (const row of rows) {
      const [, passcode, , iterations, salt, verifier] = row.split(",");
      const { w0, L } = await Spake2p.computeW0L(
        crypto,
        { iterations: +iterations, salt: Buffer.from(salt, "base64") },
        +passcode,
      );
      check(
        "a lot's verifier",
        Buffer.from(verifier, "base64").toString("hex"),
        w0.toString(16).padStart(64, "0") + Bytes.toHex(L),
      );
    }
    return { ...figures, matterJs10000: Math.round(performance.now() - start) };
  });
}
