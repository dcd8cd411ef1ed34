import { ManualPairingCodeCodec, QrPairingCodeCodec } from "@matter/types";
import * as assert from "uvu/assert";
import { encodeManualCode, encodeQrPayload, matchesDiscriminator, parseSetupCode } from "../dist/modules/index.js";
import { describe, seeded, throws } from "./support/harness.js";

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
