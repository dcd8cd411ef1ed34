/* global document */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { describePage, withPage } from "../../support/browser.js";
import { fails, json } from "../../support/cli.js";
import { devicesIn, labelsIn, saved, scan } from "../../support/factory.js";
import { describe, scratch } from "../../support/harness.js";

const SERIALS = ["SN000001", "センサー-東京-0002", "W".repeat(128)];
const PICTURES = process.env.XS_PAKE_SCREENSHOTS;

/** What reaches out of its label. */
function overflowing() {
  return [...document.querySelectorAll("figure *")].flatMap((element) => {
    const [inner, outer] = [element, element.closest("figure")].map((each) => each.getBoundingClientRect());
    const reach = [
      outer.left - inner.left,
      outer.top - inner.top,
      inner.right - outer.right,
      inner.bottom - outer.bottom,
    ];
    return Math.max(...reach) > 1 ? element.tagName + element.textContent : [];
  });
}

describePage("roll labels", (test) => {
  for (const [size, ...flags] of [
    ["62x29"],
    ["25x25"],
    ["29x90", "--page", "https://example.com/setup/"],
    ["62x29", "--espressif"],
    ["101.6x50.8", "--espressif"],
  ])
    test(`print one a page, whole, at ${[size, ...flags].join(" ")}`, async () => {
      const out = scratch();
      await json([
        "factory",
        "--out",
        out,
        "--input",
        saved(`serial\n${SERIALS.join("\n")}`),
        "--label",
        size,
        ...flags,
      ]);
      const [{ qr_code, page_link, manual_code }] = devicesIn(out);
      assert.is(scan(labelsIn(out)[0].split("</svg>")[0]), page_link ?? qr_code);
      await withPage(
        async (page) => {
          await page.setContent(readFileSync(join(out, "labels.html"), "utf8"));
          if (PICTURES) await page.screenshot({ path: join(PICTURES, `label-${size}${flags[0] ?? ""}.png`) });
          await page.emulateMedia({ media: "print" });
          assert.match(await page.innerText("figure"), `${manual_code}\nSN000001`);
          assert.equal(await page.evaluate(overflowing), []);
          const pdf = (await page.pdf({ preferCSSPageSize: true })).toString("latin1");
          const pages = [...pdf.matchAll(/\/MediaBox \[0 0 (\S+) (\S+)\]/g)];
          assert.is(pages.length, SERIALS.length);
          for (const [at, millimetres] of size.split("x").entries())
            assert.ok(Math.abs((pages[0][at + 1] * 25.4) / 72 - millimetres) < 0.5, pages[0][0]);
        },
        { isMobile: false, viewport: { width: 420, height: 1100 } },
      );
    });
});

describe("a label's size", (test) =>
  test("is refused if it is none, or too small, with one that would do", async () => {
    const args = ["factory", "--count", 1, "--out", scratch(), "--label"];
    for (const size of ["62", "0x29", "2x1in", "620x290"]) await fails([...args, size], 2, /in millimetres/);
    const { stderr } = await fails([...args, "12,5 × 12 mm"], 2, /12.5x12 is too small/);
    await json([...args, /(\S+) would do/.exec(stderr)[1]]);
  }));
