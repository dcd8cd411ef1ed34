// What a maker does with the page: brands it, or builds their own on its flow.
/* global document, getComputedStyle, window */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import * as assert from "uvu/assert";
import { problemOf } from "../../../dist/hosts/web/problems.js";
import { brandedHtml, checkedLink } from "../../../dist/tools/cli/web-brand.js";
import { readTables } from "../../../dist/tools/cli/web-text.js";
import {
  describePage,
  enterCode,
  hosted,
  JARGON,
  joinNetwork,
  press,
  pressMain,
  shows,
  withNearby,
  withPage,
} from "../../support/browser.js";
import { fails, json, ROOT } from "../../support/cli.js";
import { scratch, throws, utf8 } from "../../support/harness.js";
import { NearbyDevice, standIn } from "../../support/web-bluetooth.js";

const { english } = readTables();
const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="24" height="24">
  <path d="M7 3h10l4 11H3z" fill="#e8590c"/><path d="M12 14v7m-4 0h8" stroke="#222" stroke-width="2"/></svg>`;

function fileWith(content, name = "logo.svg") {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

const styleOf = (page, selector, property) =>
  page.locator(selector).evaluate((element, property) => getComputedStyle(element)[property], property);

describePage("web page, for a maker", (test) => {
  test("takes the product's name, logo and colour, and follows the phone into dark mode", () =>
    withNearby({ flags: ["--name", "Glow Lamp", "--logo", fileWith(LOGO), "--color", "#c2410c"] }, async ({ page }) => {
      await shows(page, "Set up your Glow Lamp", "brand");
      assert.is(await page.title(), "Set up your Glow Lamp");
      assert.is(await page.locator("header img").evaluate((image) => image.naturalWidth), 24);
      assert.is(await styleOf(page, "#go", "backgroundColor"), "rgb(194, 65, 12)");
      assert.is(await styleOf(page, "body", "backgroundColor"), "rgb(244, 245, 248)");
      await page.emulateMedia({ colorScheme: "dark" });
      assert.is(await styleOf(page, "body", "backgroundColor"), "rgb(16, 18, 22)");
      await enterCode(page, "34970112332");
      await shows(page, "Choose Wi-Fi", "brand-networks");
      await press(page, "Back");
      await press(page, "Connect");
      await shows(page, "already had access to this device, as “Glow Lamp”");
      await joinNetwork(page, "Pretend Open");
      await shows(page, "Your Glow Lamp is ready", "brand-done");
    }));

  test("keeps a name as text and a logo as a picture, even with the page's policy turned off", async () => {
    const name = `</title>"><img src onerror=f()>{{logo}}`;
    const logo = fileWith(LOGO.replace("<path", '<script>top.f()</script><image href="http://a.example/"/><path'));
    const before = (page) => page.addInitScript(() => (window.f = () => (window.injected = true)));
    const flags = ["--name", name, "--logo", logo, "--color", "ff0"];
    await withNearby({ flags, before, context: { bypassCSP: true } }, async ({ page }) => {
      assert.is(await page.title(), `Set up your ${name}`);
      assert.is(await page.innerText("h1:visible"), `Set up your ${name}`);
      const found = await page.evaluate(() => [document.images.length, document.scripts.length, window.injected]);
      assert.equal(found, [1, 1, undefined]);
    });
  });

  test("shows the whole of the longest name beside the widest logo, and ends with the maker's link", () => {
    const name = "Extraordinarily Long Product Name Mark 4";
    const logo = fileWith(LOGO.replace('viewBox="0 0 24 24" width="24"', 'viewBox="0 0 24 24" width="480"'));
    const next = `${hosted(scratch())}welcome?to="<you>`;
    return withNearby(
      { flags: ["--name", name, "--logo", logo, "--next", next], services: [] },
      async ({ page, nearby }) => {
        await page.setViewportSize({ width: 320, height: 568 });
        await shows(page, "Set up your", "wide-logo");
        const [width, needed] = await page.locator("#brand").evaluate((each) => [each.clientWidth, each.scrollWidth]);
        assert.ok(width >= 160 && needed <= width, `the name has ${width} pixels, and needs ${needed}`);
        assert.not.ok(await page.isVisible("#next"));
        await enterCode(page, nearby.manualCode);
        await shows(page, "is ready", "next");
        await page.route("**/welcome*", (route) => route.fulfill({ body: "Welcome" }));
        await pressMain(page);
        await page.waitForURL(new URL(next).href);
      },
    );
  });

  test("stays readable in any colour, and with the longest name", async () => {
    for (const color of ["fff", "000", "ffe600"])
      await withNearby(
        { flags: ["--color", color, "--name", "Extraordinarily Long Product Name Mark 4"] },
        ({ page }) => shows(page, "Set up your", `colour-${color}`),
      );
  });

  test("writes its files, and refuses what is no name, logo, colour or link before it writes any", async () => {
    const out = scratch();
    await fails(["web", "--out", out, "--color", "red;}body{background:url(//a.example)"], 2, /--color must be/);
    assert.equal(readdirSync(out), []);
    for (const [brand, cause] of [
      [{ name: " " }, /1 to 40 characters/],
      [{ name: "x".repeat(41) }, /1 to 40 characters/],
      [{ name: "two\nlines" }, /one line/],
      [{ logo: fileWith("<html><svg xmlns='x'></svg><script></script>") }, /PNG, JPEG, WebP or SVG/],
      [{ logo: fileWith("<svg></svg>") }, /xmlns/],
      [{ logo: fileWith(LOGO.padEnd(300_000)) }, /256 KiB/],
      [{ logo: join(out, "missing.png") }, /missing\.png: no such file/],
      [{ logo: out }, /no regular file|folder/],
    ])
      throws(() => brandedHtml("", brand, english), "INVALID_ARGUMENT", cause);
    const saved = `\ufeff<?xml version="1.0"?>\r\n<!-- <b>An editor</b> -->\r\n<!DOCTYPE svg>\r\n${LOGO}`;
    for (const [content, type] of [
      [saved, "svg+xml"],
      [Buffer.from(saved, "utf16le"), "svg+xml"],
      [readFileSync(join(ROOT, "docs/web-page.png")).subarray(0, 999), "png"],
    ])
      assert.match(brandedHtml("{{logo}}", { logo: fileWith(content, "logo") }, english), `data:image/${type};base64,`);
    for (const link of [
      "example.com",
      "example.com:8080/a",
      "javascript://%0aalert(1)",
      " JavaScript://x",
      "data://text/html,",
      "https://",
    ])
      throws(() => checkedLink(link), "INVALID_ARGUMENT", /--next must be a whole address/);
    assert.is(checkedLink("glow://welcome"), "glow://welcome");
    const { files } = await json(["web", "--out", out]);
    assert.equal(readdirSync(out), files.toSorted());
    for (const name of ["index.html", "page.js", "style.css"]) assert.ok(files.includes(name));
  });

  test("has plain words for each problem that the docs list, and shows no error's own message", () => {
    const table = readFileSync(join(ROOT, "docs/web.md"), "utf8").split("| About |")[1].split("\n\n")[0];
    const codes = table.match(/\b(?!BAD_)[A-Z][A-Z_]{3,}\b/g);
    assert.ok(codes.length > 15);
    for (const code of [...codes, "DATA_CORRUPT"]) {
      const problem = problemOf(Object.assign(new Error("it must be 8 bytes"), { code }));
      assert.is(problem.code, codes.includes(code) ? code : "FAILED");
      assert.not.match(problem.message, JARGON);
    }
    // As from an adapter that brings its own copy of the class.
    const { message } = problemOf({ code: "BLUETOOTH_BLOCKED", words: "phone.location" });
    assert.is(message, english["phone.location"]);
  });

  test("takes a maker's Bluetooth and key storage, in a browser that has no Web Bluetooth", async () => {
    await fails(
      ["web", "--out", scratch(), "--options", fileWith("export const a = 1;", "a.js")],
      2,
      /--options.*default/,
    );
    const options = `
      import { chooseDevice } from ${JSON.stringify(join(ROOT, "dist/hosts/web/bluetooth.js"))};
      const show = (value) => Object.defineProperty(navigator, "bluetooth", { value, configurable: true });
      const { bluetooth } = navigator;
      show(undefined);
      export default {
        findDevice(wanted) {
          show(bluetooth);
          return chooseDevice(wanted).finally(() => show(undefined));
        },
        keyStorage: {
          load: async () => ({ ...localStorage }),
          save: async (id, text) => localStorage.setItem(id, text),
          remove: async (id) => localStorage.removeItem(id),
        },
      };`;
    await withNearby({ flags: ["--options", fileWith(options, "options.js")] }, async ({ page, nearby, air }) => {
      air.available = false;
      await enterCode(page, nearby.manualCode);
      await shows(page, "Bluetooth is off");
      air.available = true;
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      nearby.device.closeWindow();
      await page.reload();
      await press(page, "Change network: Device");
      await shows(page, "Choose Wi-Fi");
      const kept = await page.evaluate(async () => [window.localStorage.length, await window.indexedDB.databases()]);
      assert.equal([kept, nearby.device.owners.length], [[1, []], 1]);
    });
  });

  test("runs the docs' own page, which imports xs-pake/web", async () => {
    const docs = readFileSync(join(ROOT, "docs/web.md"), "utf8");
    const [html, contents] = ["html", "javascript"].map((kind) => docs.split(`\`\`\`${kind}\n`)[1].split("```")[0]);
    const folder = scratch();
    writeFileSync(join(folder, "index.html"), html);
    const outfile = join(folder, "app.js");
    await build({ stdin: { contents, resolveDir: ROOT }, bundle: true, format: "esm", outfile, logLevel: "silent" });
    const nearby = new NearbyDevice({ endpoints: { model: () => utf8("Glow Lamp 2") } });
    try {
      await withPage(async (page) => {
        await standIn(page, [nearby]);
        await page.goto(hosted(folder));
        await page.getByLabel("Code").fill("3497-011");
        await press(page, "Connect");
        await page.getByText("7 are here so far").waitFor();
        await page.getByLabel("Code").fill(nearby.manualCode);
        await press(page, "Connect");
        await page.getByLabel("Network").selectOption("Pretend Home");
        assert.is(await page.title(), "Glow Lamp 2");
        await page.getByLabel("Password").fill("pretend-password");
        await press(page, "Join");
        await page.getByText("Connected to Pretend Home").waitFor();
      });
    } finally {
      nearby.close();
    }
  });

  test("has a flow that stops at no new step unless it is asked to, and speaks a table of the package's", async () => {
    const contents = `
      import { SetupFlow } from "xs-pake/web";
      import text from "xs-pake/web/text/de.json";
      window.flow = new SetupFlow({ text, onChange() {} });`;
    const folder = scratch();
    writeFileSync(join(folder, "index.html"), '<meta charset="utf-8"><script type="module" src="app.js"></script>');
    const outfile = join(folder, "app.js");
    await build({ stdin: { contents, resolveDir: ROOT }, bundle: true, format: "esm", outfile, logLevel: "silent" });
    const nearby = new NearbyDevice();
    try {
      await nearby.addOwner("Seller", "Pretend Home", "pretend-password");
      nearby.device.openWindow();
      await withPage(async (page) => {
        await standIn(page, [nearby]);
        await page.goto(hosted(folder));
        const call = (...args) =>
          page.evaluate(([method, ...rest]) => window.flow[method](...rest).then(() => window.flow.state), args);
        const joining = await call("connect", nearby.manualCode, { remember: "Hall" });
        assert.equal([joining.step, joining.notice], ["network", "Zugriff auf das Gerät haben auch: Seller."]);
        const { owners } = await call("open", joining.savedAs, "owners");
        const { step, devices, notice } = await call("revoke", owners.find(({ self }) => self).id);
        assert.equal([step, devices, nearby.ownerNames], ["start", [], ["Seller"]]);
        assert.match(notice, "behält das Passwort von Pretend Home");
      });
    } finally {
      nearby.close();
    }
  });
});
