// Workbooks as programs other than Excel write them, and as people format them.
import { mkdirSync, readFileSync, rmdirSync } from "node:fs";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import readWorkbook from "read-excel-file/node";
import * as assert from "uvu/assert";
import writeWorkbook from "write-excel-file/node";
import { readSheets } from "../../../dist/tools/factory/workbook/workbook.js";
import { cli, json } from "../../support/cli.js";
import { devicesIn, saved } from "../../support/factory.js";
import { describe, rejects, scratch, seeded } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";

const RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const text = (value, place = "") => `<c ${place} t="inlineStr"><is><t>${value}</t></is></c>`;

/** Style 1 is a date, 2 a date with its time, and 3 is `yyyymmdd`. */
function workbook(rows, { properties = "", strings = "", recode = strToU8, level = 1 } = {}) {
  const relationship = (kind, target) =>
    `<Relationship Id="${kind}" Type="${RELATIONSHIPS}/${kind}" Target="${target}"/>`;
  const parts = {
    "xl/workbook.xml": `<workbook xmlns:r="${RELATIONSHIPS}"><workbookPr ${properties}/><sheets><sheet name="Lot" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${relationship("worksheet", "/xl/worksheets/sheet1.xml")}${relationship("styles", "styles.xml")}${relationship("sharedStrings", "sharedStrings.xml")}</Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyymmdd"/></numFmts><cellXfs>${[0, 14, 22, 164].map((id) => `<xf numFmtId="${id}"/>`).join("")}</cellXfs></styleSheet>`,
    "xl/sharedStrings.xml": `<sst>${strings}</sst>`,
    "xl/worksheets/sheet1.xml": `<?xml version="1.0"?>\n<worksheet><sheetData>${rows}</sheetData></worksheet>`,
  };
  const files = Object.entries(parts).map(([name, xml]) => [name, recode(xml)]);
  return Buffer.from(zipSync(Object.fromEntries(files), { level }));
}

const rowsOf = async (bytes) => (await readSheets("in.xlsx", bytes))[0].rows;

describe("a workbook's cells", (test) => {
  test("are those that read-excel-file finds", async () => {
    const random = seeded("workbooks");
    const number = (limit) => Buffer.from(random.bytes(4)).readUInt32LE() % limit;
    const kinds = [
      () => null,
      () => number(1e9),
      () => number(1e6) / 8,
      () => !number(2),
      () => Array.from({ length: 1 + number(9) }, () => [..."a<>&\"' é日😀\n_x0"][number(14)]).join(""),
      () => ({
        value: new Date(number(30_000) * 86_400_000),
        format: ["dd/mm/yyyy", "d-mmm", "[$-409]mmmm d;@"][number(3)],
      }),
    ];
    const cells = Array.from({ length: 400 }, () => Array.from({ length: 30 }, () => kinds[number(kinds.length)]()));
    const bytes = await writeWorkbook(cells).toBuffer();
    const [{ data }] = await readWorkbook(bytes, { trim: false });
    const shown = (cell) =>
      typeof cell === "boolean" ? `${cell}`.toUpperCase() : (cell?.toJSON?.().slice(0, 10) ?? `${cell ?? ""}`);
    assert.equal(
      await rowsOf(bytes),
      data.map((row) => row.map(shown)),
    );
  });

  test("need not state their place, and may be in any form of XML", async () => {
    const rows = `<row>${text("a")}<c/><c><v>1</v></c></row><row r="3"></row><row r="4"/><row>${text("b", 'r="B5"')}<c t="s"><v>0</v></c></row>`;
    const strings =
      "<si><r><t>東</t></r><r><t><![CDATA[<京>]]>&#x1F600;&amp;#65;_x000D_</t></r><rPh><t>とう</t></rPh></si>";
    const expected = [["a", "", "1"], ...Array(3).fill(["", "", ""]), ["", "b", "東<京>😀&#65;\r"]];
    for (const options of [
      {},
      { level: 0 },
      { recode: (xml) => Buffer.from(`\ufeff${xml}`, "utf16le") },
      {
        recode: (xml) =>
          strToU8(
            xml
              .replace(/<(\/?)(?=[a-z])/gi, "<$1x:")
              .replaceAll("<x:c", "\n  $&")
              .replaceAll('"', "'"),
          ),
      },
    ])
      assert.equal(await rowsOf(workbook(rows, { strings, ...options })), expected);
  });

  test("give their dates in either system", async () => {
    const dates = (day) =>
      `<row><c s="1"><v>${day}</v></c><c s="2"><v>${day}.3333333333</v></c><c s="3"><v>${day}</v></c><c t="d"><v>2026-01-31T08:00:00</v></c></row>`;
    for (const [value, day] of Object.entries({ 0: 46053, false: 46053, 1: 44591, true: 44591 }))
      assert.equal(await rowsOf(workbook(dates(day), { properties: `date1904="${value}"` })), [
        ["2026-01-31", "2026-01-31T08:00:00", "2026-01-31", "2026-01-31T08:00:00"],
      ]);
  });

  test("take no memory when they are only formatted, down to the last row", async () => {
    let rows = ["serial", "A", "B", "C"].map((serial) => `<row>${text(serial)}</row>`).join("");
    for (let row = 5; row <= 1_048_576; row++) rows += `<row r="${row}"><c r="Z${row}" s="1"/></row>`;
    const args = ["factory", "--out", scratch(), "--input", saved(workbook(rows), "in.xlsx")];
    // The sheet's XML alone would not fit.
    const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=40" };
    assert.is((await json(args, { env })).devices, 3);
  });

  test("are refused if a byte has changed, or the XML is past its limits", async () => {
    const changed = workbook("<row><c><v>20202021</v></c></row>", { level: 0 });
    changed[changed.indexOf("20202021")]++;
    const deep = workbook("<a>".repeat(70) + "</a>".repeat(70));
    for (const bytes of [changed, deep, workbook("<row>"), workbook(`<row>${text("a".repeat(5 << 20))}</row>`)])
      await rejects(rowsOf(bytes), "INVALID_ARGUMENT", /damaged/);
  });
});

describe("a workbook's lot that the last release left unfinished", needsRelease, (test) =>
  test("is finished with the codes on record, and with the dates put right", async () => {
    const root = releasedRoot("742201f");
    const cells = [
      '<c r="B2" s="1"><v>44591</v></c>',
      '<c r="C2" s="2"><v>44591.3333333333</v></c>',
      '<c r="D2" s="3"><v>44591</v></c>',
    ];
    const header = ["serial", "Made", "Tested", "Sold"].map((name, at) => text(name, `r="${"ABCD"[at]}1"`));
    const rows = `<row r="1">${header.join("")}</row><row r="2">${text("A", 'r="A2"')}${cells.join("")}</row>`;
    const args = ["factory", "--input", saved(workbook(rows, { properties: 'date1904="true"' }), "in.xlsx"), "--out"];
    // A folder in the way of the table stops that release with its journal whole.
    const out = scratch();
    mkdirSync(join(out, "devices.csv.partial"));
    assert.is.not((await cli([...args, out], { bin: join(root, "bin/xs-pake.js") })).status, 0);
    rmdirSync(join(out, "devices.csv.partial"));
    const [, passcode] = JSON.parse(readFileSync(join(out, "unfinished.jsonl"), "utf8").split("\n")[1]);
    assert.is((await json([...args, out])).resumed, 1);
    const [device] = devicesIn(out);
    assert.equal([device.passcode, device.Made, device.Sold], [passcode, "2026-01-31", "2026-01-31"]);
  }),
);
