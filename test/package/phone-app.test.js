// The commissioner in an app of a maker's own, on an engine with little more than the language.
import { isUtf8 } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { buildSync } from "esbuild";
import * as assert from "uvu/assert";
import { decodeText, encodeText } from "../../dist/modules/support/bytes.js";
import { ROOT, runCommand } from "../support/cli.js";
import { describe, hex, seeded, throws } from "../support/harness.js";
import { appFolder, exampleIn } from "../support/phone-app.js";
import { NearbyDevice } from "../support/web-bluetooth.js";

class Polyfill extends TextDecoder {
  constructor(label, options) {
    if (options?.fatal) throw new Error("the 'fatal' option is unsupported");
    super(label, options);
  }
}

describe("a phone app", (test) => {
  const app = appFolder();
  writeFileSync(join(app, "host.ts"), exampleIn("typescript"));

  test("compiles against the package's types, and the plugin's", async () => {
    writeFileSync(join(app, "options.ts"), exampleIn("javascript"));
    writeFileSync(
      join(app, "types.ts"),
      `import type { Driver, ErrorCode, Host, Link, Owner, Suite, WifiAuth, WifiNetwork } from "xs-pake/commissioner";
       import type { PageOptions } from "xs-pake/web";
       import options from "./options.js";
       export const page: PageOptions = options;
       // @ts-expect-error A host needs a clock.
       export const host: Host = { drivers: [], random() {} };`,
    );
    const flags = ["--noEmit", "--strict", "--module", "preserve", "--target", "es2022", "--skipLibCheck"];
    const tsc = join(ROOT, "node_modules/.bin/tsc");
    const { status, stdout } = await runCommand(tsc, [...flags, "host.ts", "types.ts"], { cwd: app });
    assert.is(status, 0, stdout);
  });

  /** Metro shakes no trees by default, so every statement of every module runs. */
  function load(contents, globals) {
    const whole = { bundle: true, treeShaking: false, ignoreAnnotations: true };
    const stdin = { contents, resolveDir: app };
    const [{ text }] = buildSync({ stdin, ...whole, globalName: "app", write: false }).outputFiles;
    return runInNewContext(`${text}; app`, globals);
  }

  test("loads the commissioner and the codes with no global but the language's", () => {
    const { parseSetupCode } = load('export * from "xs-pake/commissioner"; export * from "xs-pake/codes";', {});
    assert.is(parseSetupCode("34970112332").passcode, 20202021);
  });

  /** Those that the manual's table of needs names. */
  const needed = readFileSync(join(ROOT, "docs/phone-apps.md"), "utf8").match(/(?<=^\| `)\w+(?=`)/gm);
  for (const [name, globals] of [
    ["without TextDecoder", {}],
    ["with a TextDecoder that refuses `fatal`", { TextDecoder: Polyfill }],
  ])
    test(`sets a device up ${name}`, async () => {
      const context = { performance, crypto, setTimeout, clearTimeout, ...globals };
      for (const each of needed) context[each] = globalThis[each];
      const { setUp, parseSetupCode } = load('export * from "./host.ts"; export * from "xs-pake/codes";', context);
      const ssid = "Caf\u00e9 \u20ac \u{1f511}";
      const nearby = new NearbyDevice();
      try {
        assert.is(parseSetupCode(nearby.qrCode).discriminator, 3840);
        const join = async (...credentials) => {
          await nearby.idle;
          nearby.device.openWindow();
          return setUp(() => nearby.connect(), nearby.manualCode, ...credentials);
        };
        assert.is(await join(ssid, "any-password"), "not-found");
        assert.match(await join("\ud83d", "").catch(({ message }) => message), /half of a surrogate pair/);
        assert.is(await join("Pretend Home", "pretend-password"), "connected");
        assert.equal(nearby.joins, [ssid, "Pretend Home"]);
      } finally {
        nearby.close();
      }
    });

  test("has the UTF-8 of Node for every character, and refuses the same damaged text", () => {
    for (let first = 0; first < 0x110000; first += 0x800) {
      if (first === 0xd800) continue;
      const text = String.fromCodePoint(...Array.from({ length: 0x800 }, (_, i) => first + i));
      assert.is(hex(encodeText(text)), hex(Buffer.from(text)));
      assert.is(decodeText(Buffer.from(text)), text);
    }
    const random = seeded("damaged text");
    let refused = 0;
    for (let run = 0; run < 20_000; run++) {
      const points = Array.from({ length: 3 }, () => random.below(random.pick([0x80, 0x800, 0x10000, 0x110000])));
      const whole = Buffer.from(String.fromCodePoint(...points));
      whole[random.below(whole.length)] ^= 1 << random.below(8);
      const bytes = whole.subarray(0, whole.length - random.pick([0, 0, 1]));
      if (isUtf8(bytes)) assert.is(decodeText(bytes), bytes.toString());
      else {
        throws(() => decodeText(bytes), "INVALID_ARGUMENT");
        refused++;
      }
    }
    assert.ok(refused > 5000 && refused < 15_000, `${refused} were refused`);
    throws(() => encodeText(undefined), "INVALID_ARGUMENT");
  });
});
