// The command line and the C of Moddable's simulator keep each other from an image.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { fails, json, provisioned, ROOT, withDevice } from "../../support/cli.js";
import { describe, needs, needsFile, scratch } from "../../support/harness.js";

/** Just enough of XS to call xsp_xs_mcsim_open. The program prints the outcome, and holds the file until its input ends. */
const BINDING = `#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
typedef struct { char *path; int result; } xsMachine;
typedef double xsNumberValue;
typedef struct { uint8_t *data; size_t size; } xsp_output, xsp_input;
#define xsResult the->result
#define xsArg(index) the->path
#define xsmcToString(value) (value)
#define xsNewHostObject(destructor) 0
#define xsmcSetString(slot, text) puts(text)
#define xsmcSetHostData(slot, data) puts("opened")
#define xsmcGetHostDataValidate(slot, destructor) 0
#define xsmcSetNumber(slot, value) (value)
#define xsmcSetBoolean(slot, value) (value)
#define xsUnknownError(...) abort()
#define xsp_wipe(data, size)
#define XSP_OUT(index) { 0 }
#define XSP_IN(index) { 0 }
#define XSP_COUNT(index) 0
void xsp_xs_mcsim_open(xsMachine *the);
int main(int count, char **args) { xsp_xs_mcsim_open(&(xsMachine){ args[1] }); fflush(stdout); getchar(); }
`;

describe(
  "an image and Moddable's simulator",
  needs.compiler,
  () => needsFile("/usr/bin/flock", "util-linux"),
  (test) => {
    const folder = scratch();
    const program = join(folder, "mcsim");
    test.before(() => {
      writeFileSync(join(folder, "xsp_binding.h"), BINDING);
      execFileSync("gcc", ["-w", "-I", folder, "-o", program, join(ROOT, "hosts/mcsim/xsp_mcsim.c")]);
    });

    async function withSimulator(flash, use) {
      const child = spawn(program, [flash]);
      const closed = once(child, "close");
      try {
        await use(String(await once(child.stdout, "data")).trim());
      } finally {
        child.stdin.end();
        await closed;
      }
    }

    test("no command writes or runs an image that the simulator has, and each can once it has ended", async () => {
      const { flash } = await provisioned();
      const image = readFileSync(flash);
      await withSimulator(flash, async (outcome) => {
        assert.is(outcome, "opened");
        for (const command of [
          ["unlock"],
          ["reset"],
          ["provision", "--force"],
          ["device", "--port", 0, "--target", "node"],
        ])
          await fails([...command, "--flash", flash], 5, /in use by Moddable's simulator/);
        assert.ok(image.equals(readFileSync(flash)));
      });
      assert.ok((await json(["reset", "--flash", flash])).reset);
    });

    test("the simulator does not open an image that a device runs on, whose button still works", async () => {
      const { flash } = await provisioned();
      await withDevice(flash, ["--target", "node"], async () => {
        await withSimulator(flash, (outcome) => assert.match(outcome, /an xs-pake command is using it/));
        await json(["unlock", "--flash", flash]);
      });
      await withSimulator(flash, (outcome) => assert.is(outcome, "opened"));
    });
  },
);
