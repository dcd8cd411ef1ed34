// The page in headless Chromium, as a phone of 360 × 640. XS_PAKE_SCREENSHOTS names a folder for pictures of its states.
/* global document, window, innerHeight, innerWidth */
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";
import * as assert from "uvu/assert";
import { json } from "./cli.js";
import { describe, needsFile, scratch } from "./harness.js";
import { NearbyDevice, standIn } from "./web-bluetooth.js";

const CHROMIUM = "/usr/bin/chromium";
const TYPES = { html: "text/html", css: "text/css", js: "text/javascript" };
const PHONE = { viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true, reducedMotion: "reduce" };
const PICTURES = process.env.XS_PAKE_SCREENSHOTS;
/** What an owner must never have to read. */
export const JARGON =
  /\bbytes?\b|hexadecimal|\bMT:|\b0x|discriminator|undefined|\bnull\b|\bNaN\b|\[object|\{\w+\}|GATT|SSID/i;

/** What the fake camera shows: a JPEG. */
export const CAMERA_FILE = join(scratch(), "camera.mjpeg");

const folders = [];
let browser;
let server;

/** A suite with one browser, and a server that hosts folders as any static host would. */
export function describePage(name, ...rest) {
  const define = rest.pop();
  const hasChromium = () => needsFile(CHROMIUM, "chromium");
  describe(name, ...rest, hasChromium, (test) => {
    test.before(async () => {
      server = createServer(serveFile);
      await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
      browser = await chromium.launch({
        executablePath: CHROMIUM,
        timeout: 0,
        args: [
          // No name resolves, so the browser's own services reach nothing.
          "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
          "--use-fake-device-for-media-stream",
          `--use-file-for-fake-video-capture=${CAMERA_FILE}`,
        ],
      });
    });
    test.after(async () => {
      await browser?.close();
      server.closeAllConnections();
      server.close();
    });
    define(test);
  });
}

function serveFile({ url }, response) {
  const [, index, name] = url.split("/");
  try {
    const file = readFileSync(join(folders[index], name || "index.html"));
    response.writeHead(200, { "content-type": TYPES[name.split(".")[1] ?? "html"] }).end(file);
  } catch {
    response.writeHead(404).end();
  }
}

export function hosted(folder) {
  if (!folders.includes(folder)) folders.push(folder);
  return `http://127.0.0.1:${server.address().port}/${folders.indexOf(folder)}/`;
}

const written = new Map();

/** The address of what `xs-pake web --out` writes with these flags. */
export async function site(...flags) {
  if (!written.has(String(flags))) written.set(String(flags), (await json(["web", "--out", scratch(), ...flags])).out);
  return hosted(written.get(String(flags)));
}

/** The page takes its steps out of the history a moment after it leaves them, which aborts a load that has just begun. */
function repeatAbortedLoads(page) {
  for (const method of ["goto", "reload"]) {
    const load = page[method].bind(page);
    page[method] = (...args) =>
      load(...args).catch((error) => (/ERR_ABORTED/.test(error.message) ? load(...args) : Promise.reject(error)));
  }
}

/** Fails if the page throws, breaks its own policy, or asks another host for anything. */
export async function withPage(use, options) {
  const context = await browser.newContext({ ...PHONE, deviceScaleFactor: PICTURES ? 2 : 1, ...options });
  try {
    const page = await context.newPage();
    const errors = [];
    page.setDefaultTimeout(120_000);
    repeatAbortedLoads(page);
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => message.text().includes("Content Security Policy") && errors.push(message.text()));
    page.on("request", (request) => /^(http:\/\/127\.0\.0\.1|file):/.test(request.url()) || errors.push(request.url()));
    const result = await use(page).catch(async (error) => {
      error.message += `\nThe page shows:\n${await page.innerText("body")}\n${errors.join("\n")}`;
      throw error;
    });
    assert.equal(errors, []);
    return result;
  } finally {
    await context.close();
  }
}

/** The page, with one device near it. `before(page)` runs before it loads. */
export async function withNearby({ flags = [], fragment = "", before, context, ...options }, use) {
  const nearby = new NearbyDevice(options);
  const url = await site(...flags);
  try {
    await withPage(async (page) => {
      const air = await standIn(page, [nearby]);
      await before?.(page);
      await page.goto(url + fragment);
      await page.locator("section:visible").waitFor();
      await use({ page, nearby, air, url });
    }, context);
  } finally {
    nearby.close();
  }
}

/** The same, for an owner who has turned "Remember this device" off, so that each connection proves the code. */
export function withCodeOnly({ before, ...options }, use) {
  const turnOff = () =>
    document.addEventListener("DOMContentLoaded", () => (document.querySelector("#remember").checked = false));
  return withNearby({ ...options, before: (page) => Promise.all([page.addInitScript(turnOff), before?.(page)]) }, use);
}

/** Another phone, near the same device. */
export function withPhone(nearby, url, use, context) {
  return withPage(async (page) => {
    await standIn(page, [nearby]);
    await page.goto(url);
    return use(page);
  }, context);
}

/** Presses the button that stands out, whatever it says. */
export async function pressMain(page) {
  const isAsking = await page.locator("dialog").isVisible();
  await page.locator(isAsking ? "#yes" : ".primary:visible").click();
}

/** Puts records into the browser's store, and gives all that it then holds. */
export function records(page, added = {}) {
  return page.evaluate(async (added) => {
    const result = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const database = await result(window.indexedDB.open("xs-pake"));
    const store = database.transaction("owners", "readwrite").objectStore("owners");
    for (const [id, record] of Object.entries(added)) store.put(record, id);
    const all = await result(store.getAll());
    await new Promise((resolve) => (store.transaction.oncomplete = resolve));
    database.close();
    return all;
  }, added);
}

export function press(page, name) {
  return page.getByRole("button", { name, exact: true }).click();
}

export async function enterCode(page, code) {
  await page.getByLabel("Setup code").fill(code);
  await press(page, "Connect");
}

export async function joinNetwork(page, name, password) {
  await page.getByRole("radio", { name }).check();
  if (password !== undefined) await page.locator("#password").fill(password);
  await press(page, "Join");
}

/**
 * Waits for a text, and checks that it and the main buttons are in view, uncovered, among words that an owner knows.
 * With a `state`, axe-core must also pass it, in light and in dark.
 */
export async function shows(page, text, state) {
  // A screen reader's copy of the progress is never drawn.
  const found = page.getByText(text).filter({ visible: true }).and(page.locator(":not(#status)")).first();
  await found.waitFor();
  const { hidden, words, fits } = await found.evaluate(inspect);
  if (state) await audit(page, state);
  assert.equal(hidden, [], `out of view: ${hidden}`);
  assert.ok(fits, "it fits the screen's width");
  assert.not.match(words, JARGON);
}

function inspect(element) {
  const isInView = (each) => {
    const { left, top, right, bottom } = each.getBoundingClientRect();
    const over = document.elementFromPoint((left + right) / 2, (top + bottom) / 2);
    return top >= 0 && bottom <= innerHeight + 1 && (each.contains(over) || over?.contains(each));
  };
  const buttons = [
    ...document.querySelectorAll(document.querySelector("dialog[open]") ? "dialog button" : "#dock button"),
  ];
  const labels = [...document.querySelectorAll("[aria-label]")].map((each) => each.ariaLabel);
  return {
    hidden: [element, ...buttons]
      .filter((each) => each.checkVisibility() && !isInView(each))
      .map((each) => each.innerText),
    words: [document.title, document.body.innerText, ...labels].join("\n"),
    fits: document.documentElement.scrollWidth <= innerWidth && innerWidth === window.screen.width,
  };
}

async function audit(page, state) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const [colorScheme, rules] of [
    ["dark", { runOnly: ["color-contrast"] }],
    ["light", {}],
  ]) {
    await page.emulateMedia({ colorScheme });
    if (PICTURES) await page.screenshot({ path: `${PICTURES}/${state}-${colorScheme}.png` });
    const options = { ...rules, preload: false, resultTypes: ["violations"] };
    const violations = await page.evaluate(async (options) => {
      const { violations } = await window.axe.run(options);
      return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    }, options);
    assert.equal(violations, [], `axe-core, ${state} in ${colorScheme}: ${violations.join("\n")}`);
  }
}
