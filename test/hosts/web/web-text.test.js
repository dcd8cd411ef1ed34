// The page's languages, and what it loads before its first screen.
/* global document, window, MutationObserver */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { adviceOn } from "../../../dist/hosts/web/connection/wifi-advice.js";
import { distinctName } from "../../../dist/hosts/web/names.js";
import { sayFrom } from "../../../dist/hosts/web/text.js";
import { explainWifiFailure } from "../../../dist/modules/services/wifi/client-advice.js";
import { readTables } from "../../../dist/tools/cli/web-text.js";
import {
  describePage,
  enterCode,
  press,
  pressMain,
  shows,
  site,
  withCodeOnly,
  withNearby,
  withPage,
} from "../../support/browser.js";
import { ROOT } from "../../support/cli.js";
import { scratch, throws, utf8 } from "../../support/harness.js";

const MAX_FIRST_SCRIPT = 130_000;
const tableOf = (tag) => JSON.parse(readFileSync(join(ROOT, `hosts/web/text/${tag}.json`), "utf8"));
const english = tableOf("en");

function fileWith(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** The page's lines that are word for word those of the English table, where the language has others. */
async function untranslated(page, table) {
  const lines = (await page.innerText("body")).split("\n");
  const translated = Object.values(table);
  return Object.values(english).filter((text) => lines.includes(text) && !translated.includes(text));
}

describePage("web page, text", (test) => {
  test("has every text in every language, with the same words in braces, and says that a model translated it", () => {
    const braces = (text) => [...new Set(text.match(/\{\w+\}/g))].filter((each) => each !== "{product}").sort();
    for (const table of ["de", "es", "ja"].map(tableOf)) {
      assert.equal(Object.keys(table), Object.keys(english));
      for (const key of Object.keys(english)) assert.equal(braces(table[key]), braces(english[key]), key);
      assert.match(table.about, "Model-translated");
    }
    const html = readFileSync(join(ROOT, "hosts/web/page/index.html"), "utf8");
    assert.equal(html.replace(/<[^>]*>|\{\{\w+\}\}/g, "").trim(), "", "the document has no text of its own");
    for (const [, key] of html.matchAll(/data-(?:text|label|placeholder)="([^"]*)"/g)) assert.ok(english[key], key);
  });

  test("gives the command line's advice on Wi-Fi", () => {
    const listed = ["Home", "Café’s  net"];
    const networks = listed.map((name) => ({ ssid: utf8(name) }));
    for (const outcome of ["wrong-password", "not-found", "no-address", "unsupported", "failed"])
      for (const name of ["Home", "home", "Home ", " Home", "Ho\u200bme", "café's net", "A\u00a0B", "Else"])
        for (const password of ["", "password", "pass  word", "password "])
          assert.is(
            adviceOn(outcome, { name, password, listed }, sayFrom()),
            explainWifiFailure(outcome, { ssid: name, password, networks }),
          );
  });

  test("numbers an owner's name that is taken, within what a device stores", () => {
    const long = "あ".repeat(10) + "ab";
    assert.is(distinctName("Ana", ["Ana", "Ana 2"]), "Ana 3");
    assert.is(distinctName(long, []), long);
    assert.is(distinctName(long, [long]), `${"あ".repeat(10)} 2`);
  });

  for (const locale of ["de-AT", "es-MX", "ja"])
    test(`follows a browser that is set to ${locale}, from the first screen to the last`, () =>
      withNearby({ context: { locale } }, async ({ page, nearby }) => {
        const tag = locale.slice(0, 2);
        const table = tableOf(tag);
        const say = sayFrom(table);
        async function at(key, values) {
          await shows(page, say(key, values), process.env.XS_PAKE_SCREENSHOTS && `${tag}-${key}`);
          assert.equal(await untranslated(page, table), []);
        }
        const pressKey = (key) => page.getByRole("button", { name: say(key) }).click();
        const name = say("devices.unnamed");
        for (const owner of ["Ana", "Ben"]) await nearby.addOwner(owner);
        nearby.device.openWindow();
        await at("page.title", { product: say("page.product") });
        assert.is(await page.getAttribute("html", "lang"), tag);
        await page.fill("#code", nearby.manualCode);
        await pressMain(page);
        await at("shared.title");
        await pressMain(page);
        await page.fill("#password", "pretend-password ");
        await pressMain(page);
        await at("advice.endSpace", { subject: say("advice.it") });
        await page.fill("#password", "pretend-password");
        await pressMain(page);
        await at("done.comeBack");
        await pressKey("devices.title");
        await at("devices.lead");
        await pressKey("devices.settings");
        await at("settings.sell");
        await pressMain(page);
        await at("invited.title");
        await pressMain(page);
        await pressKey("forget.button");
        await at("forget.words");
        await pressMain(page);
        await at("leave.title", { name });
        await pressKey("leave.erase");
        await at("leave.eraseWords");
        await pressMain(page);
        await at("left.erasedTitle", { name });
      }));

  test("takes a maker's language and changes, as text, and never breaks a heading inside Wi-Fi", async () => {
    const french = { "page.title": "Configurez <b>votre</b> {product}", "code.connect": "Connecter" };
    const flags = [
      ["--text", fileWith("fr.json", JSON.stringify(french))],
      ["--text", fileWith("de.json", '{ "code.scan": "Scan das Etikett" }')],
      ["--text", fileWith("en.json", '{ "code.scan": "Scan the base", "page.title": "Put the lamp on your Wi-Fi" }')],
    ].flat();
    const url = await site(...flags, "--name", "Glow");
    for (const [languages, ...texts] of [
      [["it", "fr-CA", "de"], "Configurez <b>votre</b> Glow", "Connecter", "Scan the base"],
      [["de"], "Glow einrichten", "Scan das Etikett"],
      [["en-GB", "de"], "Scan the base"],
      [["it"], "Put the lamp on your Wi-Fi"],
    ])
      await withPage(async (page) => {
        await page.addInitScript(
          (value) => Object.defineProperties(navigator, { languages: { value }, bluetooth: { value: {} } }),
          languages,
        );
        await page.goto(url);
        for (const text of texts) await shows(page, text);
        if (languages.length > 1 || languages[0] !== "it") return;
        const broken = await page.locator("h1:visible").evaluate((heading) => {
          const range = document.createRange();
          const texts = document.createTreeWalker(heading, window.NodeFilter.SHOW_TEXT);
          while (texts.nextNode() && !texts.currentNode.data.includes("Wi-Fi"));
          const start = texts.currentNode.data.indexOf("Wi-Fi");
          range.setStart(texts.currentNode, start);
          range.setEnd(texts.currentNode, start + 5);
          return Array.from({ length: 220 }, (_, i) => 100 + i).filter((width) => {
            heading.style.width = `${width}px`;
            return range.getClientRects().length > 1;
          });
        });
        assert.equal(broken, []);
      });
  });

  test("reads a maker's table as editors save it, and names what is wrong with one", () => {
    const saved = '\ufeff{\r\n  "button.back": "Précédent"\r\n}\r\n';
    for (const content of [saved, Buffer.from(saved, "utf16le")])
      assert.is(readTables([fileWith("FR_ca.JSON", content)]).others.get("fr-CA")["button.back"], "Précédent");
    for (const tag of ["de", "es", "ja"])
      assert.equal(readTables([join(ROOT, `hosts/web/text/${tag}.json`)]).others.get(tag), tableOf(tag));
    assert.is(readTables([fileWith("de-CH.json", "{}")]).others.get("de-CH")["button.back"], "Zurück");
    for (const [name, content, cause] of [
      ["french.json", "{}", /name the file for its language/],
      ["fr.json", "{", /is not JSON/],
      ["fr.json", "[]", /an object of texts/],
      ["fr.json", '{ "buton.back": "x" }', /did you mean "button.back"/],
      ["fr.json", '{ "__proto__": "x" }', /is no text of the page/],
      ["fr.json", '{ "button.back": 1 }', /must be text/],
      ["fr.json", '{ "page.title": "{produit}" }', /has \{produit\}, but can have \{product\}/],
      ["fr.json", '{ "owner.removeTitle": "Retirer %s ?" }', /lacks \{name\}/],
      ["fr.json", '{ "owner.removeTitle": "Retirer {{name}} ?" }', /brace that is around no word/],
      ["ru.json", Buffer.from('{ "button.back": "\xcd\xe0\xe7\xe0\xe4" }', "latin1"), /Save it as UTF-8$/],
      ["fr.json", " ".repeat(300_000), /more than/],
    ])
      throws(() => readTables([fileWith(name, content)]), "INVALID_ARGUMENT", cause);
  });

  test("loads at most 130 KB of script before its first screen, and no QR reader unless it scans", () => {
    const before = (page) =>
      page.addInitScript(() =>
        new MutationObserver(
          () => (window.shownAt ??= document.querySelector("section:not([hidden])") ? performance.now() : undefined),
        ).observe(document, { subtree: true, attributes: true }),
      );
    return withNearby({ before, context: { locale: "ja" } }, async ({ page, nearby }) => {
      // The protocol follows unasked, and the set-up then needs no internet.
      await page.waitForFunction(() => performance.getEntries().some(({ name }) => name.includes("/connection-")));
      await page.context().setOffline(true);
      await page.fill("#code", nearby.manualCode);
      await pressMain(page);
      await shows(page, tableOf("ja")["network.title"]);
      const scripts = await page.evaluate(() =>
        performance
          .getEntriesByType("resource")
          .filter(({ name }) => name.endsWith(".js"))
          .map(({ name, startTime, decodedBodySize }) => ({
            name,
            size: decodedBodySize,
            isFirst: startTime <= window.shownAt,
          })),
      );
      const sum = (some) => some.reduce((total, { size }) => total + size, 0);
      const first = sum(scripts.filter(({ isFirst }) => isFirst));
      console.log(
        `\nFIGURE script before the first screen, in Japanese: ${first} bytes; for a whole set-up: ${sum(scripts)}`,
      );
      assert.ok(first > 10_000 && first <= MAX_FIRST_SCRIPT, `${first} bytes`);
      assert.not.match(scripts.map(({ name }) => name).join(), /jsqr|\/(de|es)-/i);
    });
  });

  test("says so if the protocol or the QR reader did not load, and falls back on English if a language did not", () => {
    const before = (page) => page.route(/\/(connection|de|jsQR)-\w+\.js$/, (route) => route.abort());
    return withNearby({ before, context: { locale: "de" } }, async ({ page, nearby }) => {
      await page.evaluate(() => {
        delete window.BarcodeDetector;
        navigator.mediaDevices.getUserMedia = async () => new window.MediaStream();
      });
      await press(page, "Scan the QR code");
      await shows(page, "A part of this page did not load");
      await page.fill("#code", nearby.manualCode);
      await page.getByText("did not load").waitFor({ state: "hidden" });
      await press(page, "Connect");
      await shows(page, "A part of this page did not load");
    });
  });

  test("stretches the code with WebCrypto, and by itself where that is missing", () =>
    withCodeOnly({}, async ({ page, nearby }) => {
      await page.evaluate(() => {
        const { deriveBits } = SubtleCrypto.prototype;
        // Only a page that uses this result is misled by it.
        SubtleCrypto.prototype.deriveBits = async function (...args) {
          const bits = await deriveBits.apply(this, args);
          window.results = (window.results ?? 0) + 1;
          if (window.results === 1) new Uint8Array(bits)[0] ^= 1;
          return bits;
        };
      });
      await enterCode(page, nearby.manualCode);
      await shows(page, "not this device’s code");
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      await press(page, "Back");
      await page.evaluate(() => Object.defineProperty(crypto, "subtle", { value: undefined }));
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      assert.is(await page.evaluate(() => window.results), 2);
    }));
});
