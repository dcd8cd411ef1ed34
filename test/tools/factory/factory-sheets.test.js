import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import * as assert from "uvu/assert";
import writeWorkbook from "write-excel-file/node";
import { chosenColumns } from "../../../dist/tools/factory/columns.js";
import { readOrders } from "../../../dist/tools/factory/input.js";
import { encodingNamed } from "../../../dist/tools/io/text-file.js";
import { saved } from "../../support/factory.js";
import { describe, rejects, seeded, throws } from "../../support/harness.js";

const SALT = Buffer.from("SPAKE2P Key Salt").toString("base64");

async function read(content, { column = [], ...options } = {}) {
  const told = [];
  const tell = (line) => told.push(line);
  const orders = await readOrders(saved(content), { chosen: chosenColumns(column), tell, ...options });
  const devices = Array.from({ length: orders.count }, (_, i) => JSON.parse(JSON.stringify(orders.at(i))));
  return { ...orders, devices, told: told.join("\n") };
}

const first = async (content, options) => (await read(content, options)).devices[0];
const refused = (content, cause, options) => rejects(read(content, options), "INVALID_ARGUMENT", cause);

/** Node has only decoders, so this looks each character up. */
function encoded(text, encoding) {
  const decode = (bytes) => new TextDecoder(encoding).decode(Uint8Array.from(bytes), { stream: true });
  const codes = Array.from({ length: 256 }, (_, byte) => [byte]);
  if (encoding === "shift_jis") for (let pair = 0x8140; pair < 0x9fff; pair++) codes.push([pair >> 8, pair & 0xff]);
  const table = (encoded[encoding] ??= new Map(codes.map((bytes) => [decode(bytes), bytes])));
  return Buffer.from([...text].flatMap((character) => table.get(character)));
}

describe("a sheet's text", (test) => {
  test("reads the same however it was saved", async () => {
    const sheet = (delimiter, end = "\r\n") =>
      [
        ["Lot 7", "", ""],
        [],
        [" SERIAL ", "Pass code", "Maker"],
        ["007", "20202021", '"Café’s; a, b"'],
        ["", "", ""],
        [" B ", "", "x"],
      ]
        .map((row) => row.join(delimiter) + end)
        .join("");
    const utf16 = Buffer.from(`\ufeff${sheet("\t")}`, "utf16le");
    for (const content of [
      sheet(",", "\n"),
      sheet("|"),
      `\ufeff${sheet(",")}`,
      `sep=;\n${sheet(";", "\r")}`,
      `\`\`\`csv\n${sheet(",")}\`\`\`\n`,
      utf16,
      utf16.subarray(2),
      Buffer.from(utf16).swap16(),
      encoded(sheet(";"), "windows-1252"),
    ])
      assert.equal((await read(content)).devices, [
        { serial: "007", passcode: 20202021, rest: ["Café’s; a, b"] },
        { serial: "B", rest: ["x"] },
      ]);
  });

  test("in another legacy encoding is refused with the right reading on offer, and --encoding settles it", async () => {
    const words = {
      "windows-1251": ["Датчик-001", "ДТ-7", "Київ", "Т100"],
      "windows-1254": ["Işık-1", "Yılmaz"],
      "windows-1250": [
        "Łódź-1",
        "Čidlo-1",
        "Dvořák",
        "Győr",
        "Gdańsk",
        "Plzeň",
        "Město",
        "Petrović",
        "Műszer",
        "Część",
        "Częstochowa",
      ],
      shift_jis: ["センサー001", "東京-1", "山田", "ｾﾝｻｰ1", "日本"],
    };
    for (const [encoding, serials] of Object.entries(words))
      for (const serial of serials) {
        const content = encoded(`serial,passcode\n${serial},20202021\n`, encoding);
        const { message } = await refused(content, /line 2: .*encoding/);
        assert.match(message, new RegExp(`--encoding ${encoding} .* reads "${serial.slice(0, 2).replace(/\d/, "")}`));
        assert.not.match(message, "20202021");
        assert.is((await first(content, { encoding })).serial, serial);
      }
    assert.equal(["CP1251", "1250", "cp932", "SJIS"].map(encodingNamed), [
      "windows-1251",
      "windows-1250",
      "shift_jis",
      "shift_jis",
    ]);
    throws(() => encodingNamed("klingon"), "INVALID_ARGUMENT", /no such name/);
    await refused(Buffer.from("serial\n\xc4\xe0\n", "latin1"), /not in the encoding utf-8/, { encoding: "utf-8" });
    await refused(Buffer.concat([Buffer.from("serial\nZoë\n"), Buffer.of(0xe9)]), /mixes encodings/);
    assert.is((await first("\ufeffserial\nДатчик\n", { encoding: "windows-1251" })).serial, "Датчик");
  });

  test("in Windows-1252 needs no flag, and the user is told", async () => {
    const text =
      "Müller Größe Crème brûlée Œuvre São João ¿Qué año? Søren Ærø Bjørn Åland Hyvää yötä città più però " +
      "Ångström Nº 5 £20 25°C 3 m³ “naïve” – l’été… ©Acme® µC 10€ coração Loïc pièce Conceição Hämäläinen Guðrún Ø5 à è ê";
    const { devices, told } = await read(encoded(`serial;note\nÉ-1;${text}\n`, "windows-1252"));
    assert.equal(devices, [{ serial: "É-1", rest: [text] }]);
    assert.match(told, /read as Windows-1252.*--encoding/);
  });
});

describe("a sheet's columns", (test) => {
  test("are known by their usual names", async () => {
    const cells = `A001,20202021,3840,"10,000",${SALT},0x131B,2`;
    for (const header of [
      "serial,PIN Code,Discriminator,Iteration Count,Salt,Vendor ID,Product ID",
      "serial-num,pincode,discriminator,iteration-count,salt,vendor-id,product-id",
      "sn,passcode,discriminator,spake2_it,spake2_salt,vendor_id,product_id",
      "S/N,Setup PIN,Setup Discriminator,PBKDF2 iterations,Salt (Base64),VID (hex),PID",
      "Device Serial #,setupPINCode,Long discriminator:,Iterations*,spake2p-salt,vendorId,productId",
    ]) {
      const { devices, columns, told } = await read(`${header}\n${cells}\n`);
      const ids = { vendorId: 0x131b, productId: 2, rest: ["0x131B", "2"] };
      assert.equal(devices, [
        { serial: "A001", passcode: 20202021, discriminator: 3840, iterations: 10_000, salt: SALT, ...ids },
      ]);
      assert.equal([Object.values(columns), told], [header.split(","), ""]);
    }
  });

  test("can be named by a flag, or set aside by it", async () => {
    const content = "Gerät,Geheimzahl,PIN\nA,20202021,110001\n";
    const { devices, told } = await read(content, { column: ["serial=gerät", "pin=Geheimzahl"] });
    assert.equal(devices, [{ serial: "A", passcode: 20202021, rest: ["110001"] }]);
    assert.match(told, /"PIN" looks like the passcode/);
    assert.equal(await first("serial,PIN\nA,110001\n", { column: ["passcode="] }), { serial: "A", rest: ["110001"] });
    assert.is((await first(content, { column: ["serial="] })).serial, "SN000001");
    await refused(content, /row 1: .*--column serial=HEADER/);
    await refused(content, /named "Nr", and the header has "Gerät"/, { column: ["serial=Nr"] });
    for (const column of [["colour=x"], ["serial"], ["pin=a", "passcode=b"]])
      throws(() => chosenColumns(column), "INVALID_ARGUMENT", /--column/);
  });

  test("that look like ours are never passed over in silence", async () => {
    for (const name of ["Pascode", "Label PIN", "Password", "Code", "passcode (new)", "Secret"])
      await refused(`serial,${name}\nA,20202021\n`, `"${name}" looks like the passcode: give --column passcode=`);
    for (const name of ["Descriminator", "Disc."]) await refused(`serial,${name}\nA,3840\n`, /like the discriminator/);
    await refused("serial,PIN,passcode\nA,20202021,20202022\n", /passcode is there twice/);
    await refused("serial,Serial\nA,B\n", /serial is there twice/);
    for (const [name, cell] of [
      ["Пароль", "20202021"],
      ["Sticker", "MT:Y.K9042C00KA0648G00"],
      ["Salt 2", SALT],
      ["Wi-Fi password", "hunter22"],
      ["Product ID", "LAMP-20"],
      ["QR", "https://example.com/manual"],
    ]) {
      const { devices, told } = await read(`serial,${name}\nA,${cell}\n`);
      assert.equal(devices, [{ serial: "A", rest: [cell] }]);
      assert.match(told, `"${name}"`);
    }
    assert.is((await read("Index,serial,Made,Postal code,Vendor,Shipping\n1,A,20260131,10115,Acme,air\n")).told, "");
  });

  test("with a printed code give the passcode, and must agree with the row", async () => {
    const qr = "MT:Y.K9042C00KA0648G00";
    const { serial, passcode, discriminator } = await first(
      `qrcode,manualcode,discriminator,passcode\n${qr},3497-011-2332,3840,20202021\n`,
    );
    assert.equal([serial, passcode, discriminator], ["SN000001", 20202021, 3840]);
    assert.is((await first(`serial,QR code\nA,${qr}\n`)).discriminator, 3840);
    assert.equal(await first("serial,Setup code\nA,34970112332\n"), {
      serial: "A",
      passcode: 20202021,
      shortDiscriminator: 15,
      rest: [],
    });
    await refused(`serial,pin,qrcode\nA,20202022,${qr}\n`, /row 2: the qr-code has another passcode/);
    await refused("serial,discriminator,manualcode\nA,1,3497-011-2332\n", /another discriminator/);
  });
});

describe("a sheet's rows", (test) => {
  test("take numbers and bytes as they are written", async () => {
    for (const cell of ['"20,202,021"', "2020 2021", "20202021.0", "２０２０２０２１", "2.0202021E+07", "0x1344225"])
      assert.is((await first(`serial,pin\nA,${cell}\n`)).passcode, 20202021, cell);
    const salt = Buffer.alloc(16, 0xfb);
    const text = salt.toString("base64");
    for (const cell of [
      text,
      `'${text}`,
      salt.toString("base64url"),
      salt.toString("hex"),
      `hex:${salt.toString("hex")}`,
    ])
      assert.is((await first(`serial,salt\nA,${cell}\n`)).salt, text, cell);
  });

  test("have each fault named with its row", async () => {
    const faults = {
      "a,": /duplicate of row 3/,
      "B,20202021,3840": /passcode and discriminator are a duplicate of row 3/,
      "Total,,": /"Total" is a total/,
      "Grand total: 1": /is a total/,
      "Итого,1": /is a total/,
      ",Sum,1": /is a total/,
      "1 rows selected": /is a total/,
      "Exported by the stock system": /remark/,
      "serial,passcode,discriminator,salt,verifier,vid": /repeats the header/,
      "B,12345678": /forbidden/,
      "B,2.02E+07": /rounded the passcode/,
      "1.2E+11,": /rounded the serial/,
      "B,#N/A": /formula with an error/,
      "B,,,#NAME?": /salt is a formula/,
      "B,,4096": /0 to 4095/,
      "B,,,c2FsdA==": /16 to 32 bytes/,
      [`B,,,,${SALT}`]: /salt and iterations/,
      "B,,,,,131B": /0x before hexadecimal/,
      "B,,,,,0x1234": /--vendor-id differ/,
      "../B,": /name a file/,
      "NUL,": /name a file/,
      "B\u200d1": /U\+200D/,
      ",5": /empty/,
      "B,x": /whole number/,
      "B,5,,,,,x": /more cells/,
      '"B,5': /quotation/,
    };
    const start = "Title\nserial,passcode,discriminator,salt,verifier,vid\nA,20202021,3840\n\n";
    for (const [row, cause] of Object.entries(faults)) {
      const { message } = await refused(`${start}${row}\n`, cause, { vendorId: 0x131b });
      assert.match(message, "row 5");
      assert.not.match(message, "20202021");
    }
    assert.is((await read(`${start}B,20202021,3840\nTOTAL-7\nSum 41\n`, { sharedCodes: true })).count, 4);
    await refused("Title\nserial,pin\n,\n", /row 2: there is a header, but no rows/);
    await refused("name\nA\n", /no column/);
    await refused("", /empty/);
  });
});

describe("a workbook", (test) => {
  const HEADER = ["Serial", "PIN Code", "Note"];
  const workbook = (...rows) => writeWorkbook([HEADER, ...rows]).toBuffer();
  const SHEET = "xl/worksheets/sheet1.xml";

  /** A workbook whose cell B2 has this XML. */
  async function withCell(xml) {
    const parts = unzipSync(await workbook(["A", 5]));
    parts[SHEET] = strToU8(strFromU8(parts[SHEET]).replace(/<c r="B2".*?<\/c>/, xml));
    return zipSync(parts);
  }

  test("gives the CSV's orders, with numbers as their format shows them", async () => {
    const content = await workbook(
      ["Датчик-001", 20202021, "a\nb, c"],
      [],
      [{ value: 42, format: "000000" }, "01234567", { value: new Date("2026-01-31"), format: "dd/mm/yyyy" }],
      [{ value: 1234, format: '"SN-"000' }, { value: 1234568, format: "00000000" }, true],
      [123456789012345, null, 0.1 + 0.2],
    );
    const csv = `${HEADER}\nДатчик-001,20202021,"a\nb, c"\n000042,1234567,2026-01-31\nSN-1234,1234568,TRUE\n123456789012345,,0.3`;
    assert.equal((await read(content)).devices, (await read(csv)).devices);
    assert.is((await first(await withCell('<c r="B2"><f>1+20202020</f><v>20202021</v></c>'))).passcode, 20202021);
  });

  test("never takes a broken cell for an empty one", async () => {
    await refused(await withCell('<c r="B2" t="e"><f>VLOOKUP(A2,X,2)</f><v>#N/A</v></c>'), /row 2: .*#N\/A/);
    for (const value of ["", "<v/>", "<v></v>"])
      await refused(await withCell(`<c r="B2"><f>A9</f>${value}</c>`), /row 2: the passcode is a formula/);
    await refused(await workbook([], [8944500102198304000]), /sheet "Sheet1", row 3: .*rounded the serial/);
    await refused(await workbook([{ value: new Date("2026-01-02"), format: "d-mmm" }]), /a date of the serial/);
  });

  test("has its sheet of devices found, or chosen", async () => {
    const sheets = [
      { sheet: "Read me", data: [["Hello"]] },
      { sheet: "May", data: [HEADER, ["A"]] },
      { sheet: "June", data: [HEADER, ["B"]] },
    ];
    assert.is((await read(await writeWorkbook(sheets.slice(0, 2)).toBuffer())).sheet, "May");
    const all = await writeWorkbook(sheets).toBuffer();
    await refused(all, /"May", "June": choose one with --sheet/);
    assert.is((await first(all, { sheet: "june" })).serial, "B");
    await refused(all, /no sheet "July"/, { sheet: "July" });
  });

  test("is refused past its limits, or if it is none", async () => {
    const good = await workbook(["A"]);
    await refused(good.subarray(0, -40), /damaged/);
    await refused(zipSync({ "content.xml": strToU8("<a/>") }), /another kind/);
    await refused(Buffer.from("d0cf11e0a1b11ae1", "hex"), /\.xls workbook, or has a password/);
    await refused(await withCell('</row><row r="1000000"><c r="XFD1000000"><v>1</v></c>'), /spans over/);
    await refused(await withCell('</row><row r="99999999999">'), /damaged/);
    const huge = Buffer.from(zipSync({ [SHEET]: seeded("packed").bytes(1 << 18) }));
    const SIZE_BEFORE_NAME = 22;
    huge.writeUInt32LE(1025 << 20, huge.lastIndexOf(SHEET) - SIZE_BEFORE_NAME);
    await refused(huge, /unpacks to over 1024 MB/);
    await refused(Buffer.alloc((32 << 20) + 1), /more than 33,554,432 bytes/);
  });
});
