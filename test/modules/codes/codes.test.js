import { ManualPairingCodeCodec, QrPairingCodeCodec } from "@matter/types";
import * as assert from "uvu/assert";
import {
  encodeManualCode,
  encodeQrPayload,
  matchesDiscriminator,
  parseSetupCode,
  splitSetupCode,
} from "../../../dist/modules/index.js";
import { describe, seeded, throws } from "../../support/harness.js";

describe("setup codes", (test) => {
  test("agree with matter.js", () => {
    const random = seeded("codes");
    for (let run = 0; run < 300; run++) {
      const [passcode, discriminator, vendorId, productId] = [
        1 + random.below(11_111_110) + 11_111_111 * (run % 9),
        random.below(4096),
        1 + random.below(0xfff0),
        1 + random.below(0xffff),
      ];
      const manual = ManualPairingCodeCodec.encode({ passcode, discriminator });
      const qr = QrPairingCodeCodec.encode([
        { version: 0, vendorId, productId, flowType: 0, discoveryCapabilities: 6, discriminator, passcode },
      ]);
      assert.is(encodeManualCode({ passcode, shortDiscriminator: discriminator >> 8 }), manual);
      assert.is(encodeQrPayload({ vendorId, productId, flow: 0, discovery: 6, discriminator, passcode }), qr);
      assert.equal(parseSetupCode(qr), {
        passcode,
        discriminator,
        shortDiscriminator: discriminator >> 8,
        vendorId,
        productId,
      });
      assert.equal(parseSetupCode(manual), { passcode, shortDiscriminator: discriminator >> 8 });
    }
  });

  test("read the same however they are typed", () => {
    const forms = [
      "3497-011-2332",
      "3497 011 2332",
      "34970112332",
      " 3497–011\u00a02332\r\n",
      "\ufeff34970112332",
      "20202021",
      20202021,
      "2020-2021",
      "mt:y.k9042c00ka0648g00",
    ];
    for (const form of forms) assert.is(parseSetupCode(form).passcode, 20202021, String(form));
  });

  test("are found in a link", () => {
    const payload = "MT:Y.K9042C00KA0648G00";
    for (const link of [
      "https://example.com/qrcode.html?data=MT%3AY.K9042C00KA0648G00",
      "https://example.com/qrcode.html?lang=en&data=mt%3ay%2Ek9042c00ka0648g00&size=2#top",
      `https://example.com/setup/#${payload}`,
      `HTTPS://EXAMPLE.COM/#${payload}\n`,
      `<https://example.com/${payload}>`,
      `"example.com/#${payload}"`,
      `http://mt:8080/${"long/".repeat(100)}#${payload}`,
      `https://example.com/open?url=${encodeURIComponent(`https://example.com/?data=${encodeURIComponent(payload)}`)}`,
      "https://example.com/#MT:Y.K9042C0\r\n0KA0648G00",
      encodeURIComponent(payload),
    ])
      assert.equal(parseSetupCode(link), parseSetupCode(payload), link);
    assert.is(parseSetupCode("https://example.com/#3497-011-2332").passcode, 20202021);
    for (const link of ["https://example.com/", "https://example.com/?id=20202021", "https://example.com/#%"])
      throws(() => parseSetupCode(link), "INVALID_ARGUMENT", /link holds no/);
    throws(() => parseSetupCode(`https://example.com/${"a".repeat(2048)}#${payload}`), "INVALID_ARGUMENT", /2048/);
  });

  test("survive a line break anywhere", () => {
    const long = encodeManualCode({ passcode: 20202021, shortDiscriminator: 15, vendorId: 0x131b, productId: 7 });
    for (const code of [long, "34970112332", "MT:Y.K9042C00KA0648G00"])
      for (let at = 0; at <= code.length; at++)
        for (const gap of ["\n", "\r\n  ", "\u2028", "\u00ad", "\u2066"])
          assert.equal(parseSetupCode(code.slice(0, at) + gap + code.slice(at)), parseSetupCode(code));
  });

  test("take the digits of other scripts, as Intl writes them", () => {
    const systems = "arab arabext beng deva fullwide gujr guru khmr knda laoo mlym mong mymr nkoo orya sinh tamldec";
    for (const numberingSystem of `${systems} telu thai tibt`.split(" ")) {
      const { format } = new Intl.NumberFormat("en", { numberingSystem, useGrouping: false });
      assert.not.match(format(5), /5/);
      for (const passcode of [20202021, 13456789, 90817263]) {
        assert.is(parseSetupCode(format(passcode)).passcode, passcode, numberingSystem);
      }
      assert.is(parseSetupCode("3497-011-2332".replace(/\d/g, format)).passcode, 20202021);
    }
    for (const form of [
      "３４９７ー０１１－２３３２",
      "3497\u3000011\u30002332",
      "3497.011.2332",
      "ＭＴ：Y.K9042C00KA0648G00",
    ])
      assert.is(parseSetupCode(form).passcode, 20202021, form);
    throws(() => parseSetupCode("3497011.0"), "INVALID_ARGUMENT", /digits/);
  });

  test("of several devices are split, and never read as one", () => {
    const both = "MT:-24J0CEK01KA0648G00*-24J0KQS020O0648G00";
    for (const form of [both, `https://example.com/?data=${both.replace(":", "%3A").replace("*", "%2A")}`]) {
      assert.equal(splitSetupCode(form), ["MT:-24J0CEK01KA0648G00", "MT:-24J0KQS020O0648G00"]);
      throws(() => parseSetupCode(form), "INVALID_ARGUMENT", /several devices \(2\)/);
    }
    const payloads = [1, 2, 3].map((n) => ({
      ...{ version: 0, vendorId: 1, productId: 2, flowType: 0, discoveryCapabilities: 2 },
      ...{ discriminator: 1000 * n, passcode: 20202020 + n },
    }));
    assert.equal(
      splitSetupCode(QrPairingCodeCodec.encode(payloads)).map((each) => parseSetupCode(each).passcode),
      [20202021, 20202022, 20202023],
    );
    assert.equal(splitSetupCode(20202021), ["20202021"]);
  });

  test("that are half typed are refused, and a short passcode is not", () => {
    for (const code of ["3497-011-2332", "3497 011 2332", "0000–123–4567"])
      for (let length = 6; length < code.length; length++)
        throws(() => parseSetupCode(code.slice(0, length)), "INVALID_ARGUMENT", /manual code has 11/);
    throws(() => parseSetupCode("3497-"), "INVALID_ARGUMENT", /stops after 4/);
    for (const form of ["3497011", 3497011, "0349-7011", "349 7011", "3 497 011"])
      assert.equal(parseSetupCode(form), { passcode: 3497011 });
  });

  test("keep a leading zero", () => {
    const code = encodeManualCode({ passcode: 1234, shortDiscriminator: 0 });
    assert.match(code, /^00\d{9}$/);
    assert.is(parseSetupCode(code).passcode, 1234);
    assert.is(parseSetupCode("00001234").passcode, 1234);
  });

  test("catch every mistyped digit, and every swap of neighbours", () => {
    const code = "34970112332";
    for (let at = 0; at < code.length; at++) {
      const typos = [..."0123456789"].map((digit) => code.slice(0, at) + digit + code.slice(at + 1));
      if (at) typos.push(code.slice(0, at - 1) + code[at] + code[at - 1] + code.slice(at + 1));
      for (const typo of typos.filter((each) => each !== code))
        throws(() => parseSetupCode(typo), "INVALID_ARGUMENT", /check digit/);
    }
  });

  test("match discriminator 1018 by its top four bits", () => {
    const code = parseSetupCode(encodeManualCode({ passcode: 20202021, shortDiscriminator: 1018 >> 8 }));
    assert.equal(
      [1018, 768, 1024].map((each) => matchesDiscriminator(code, each)),
      [true, true, false],
    );
  });

  test("name what is wrong, without repeating the code", () => {
    const cases = {
      0: /forbidden/,
      11111111: /forbidden/,
      99999999: /forbidden/,
      12345678: /forbidden/,
      87654321: /forbidden/,
      3497011233: /10 digits/,
      "2020x021": /digits/,
      "MT:Y.K9042C00": /cut short/,
      "MT:Y.K9042C00KA0648G0!": /character 22/,
      ["1".repeat(300)]: /at most/,
    };
    for (const [code, pattern] of Object.entries(cases))
      assert.not.ok(throws(() => parseSetupCode(code), "INVALID_ARGUMENT", pattern).message.includes(code));
    throws(() => parseSetupCode(""), "INVALID_ARGUMENT", /0 digits/);
  });
});
