// xs-pake sign: its file as matter.js and OpenSSL read it, the keys that it takes, outside signers, and ESP images.
import { execFileSync } from "node:child_process";
import { createHash, createPublicKey, generateKeyPairSync, sign, verify } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { StandardCrypto } from "@matter/general";
import { OtaImageReader } from "@matter/protocol";
import * as assert from "uvu/assert";
import { checkEspImage } from "../../../dist/tools/update/esp-image.js";
import { makeUpdate } from "../../../dist/tools/update/file.js";
import { fileSigner, keySigner } from "../../../dist/tools/update/signers.js";
import { publicPem, readKey } from "../../../dist/tools/update/signing-keys.js";
import { cli, fails, json } from "../../support/cli.js";
import { espImage } from "../../support/esp-image.js";
import { describe, hex, needsFile, scratch, seeded, throws } from "../../support/harness.js";

const needsOpenSsl = () => needsFile("/usr/bin/openssl", "openssl");
const openssl = (line, input) => execFileSync("openssl", line.split(" "), { input, stdio: "pipe" });
const random = seeded("sign");
const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
const PUBLIC_PEM = publicKey.export({ type: "spki", format: "pem" });

function saved(bytes, name = "file") {
  const path = join(scratch(), name);
  writeFileSync(path, bytes);
  return path;
}

const KEY = saved(privateKey.export({ type: "sec1", format: "pem" }), "key.pem");
const PUBLIC = saved(PUBLIC_PEM, "key.pub.pem");
const PAYLOAD = Buffer.concat([Buffer.from("firmware"), random.bytes(3000)]);
const FIRMWARE = saved(PAYLOAD);
const newPath = () => join(scratch(), "update.ota");

/** matter.js checks the sizes and the digest. The signature is checked from the bytes, as the format describes it. */
async function opened(file, key = publicKey) {
  const header = await OtaImageReader.file(new Blob([file]).stream().getReader(), new StandardCrypto(), file.length);
  const tlv = file.subarray(16, 16 + file.readUInt32LE(12));
  const [signed, last] = [tlv.subarray(0, -68), tlv.subarray(-68)];
  assert.equal([...last.subarray(0, 3), last[67]], [0x30, 200, 64, 0x18]);
  assert.ok(verify("sha256", signed, { key, dsaEncoding: "ieee-p1363" }, last.subarray(3, 67)));
  // eslint-disable-next-line no-control-regex -- TLV's own bytes
  const [, chip] = /\x2c\xc7[\x01-\x20]([a-z\d]+)$/.exec(signed.toString("latin1"));
  return { ...header, chip, payload: file.subarray(16 + tlv.length) };
}

describe("an update's file", (test) => {
  test("is read by matter.js, at every width of its numbers", async () => {
    for (const [id, version, size] of [
      [1, 0, 1],
      [255, 255, 255],
      [256, 65_535, 256],
      [0xfff1, 65_536, 65_536],
      [0xfff4, 2 ** 32 - 1, 70_000],
    ]) {
      const payload = Buffer.from(random.bytes(size));
      const target = { vendorId: id, productId: id + 1, version, chip: "esp32c3" };
      const found = await opened(makeUpdate(payload, target, keySigner(KEY, privateKey)));
      assert.equal(
        [found.vendorId, found.productId, found.softwareVersion, found.softwareVersionString, found.chip],
        [id, id + 1, version, String(version), "esp32c3"],
      );
      assert.equal([Number(found.payloadSize), found.imageDigestType], [size, 1]);
      assert.is(hex(found.imageDigest), createHash("sha256").update(payload).digest("hex"));
      assert.ok(found.payload.equals(payload));
    }
  });
});

describe("a signing key", needsOpenSsl, (test) => {
  const refused = (bytes, pattern) => throws(() => readKey(saved(bytes)), "INVALID_ARGUMENT", pattern);

  test("is read in each form that openssl writes", () => {
    const withParameters = openssl("ecparam -name prime256v1 -genkey");
    assert.match(withParameters.toString(), "EC PARAMETERS");
    const expected = openssl("pkey -pubout", withParameters).toString();
    assert.is(publicPem(readKey(saved(withParameters))), expected);
    for (const form of ["ec", "pkey"].flatMap((tool) => [tool, `${tool} -text`, `${tool} -outform DER`]))
      for (const more of ["", " -pubout"])
        assert.is(publicPem(readKey(saved(openssl(form + more, withParameters)))), expected, form + more);
    for (const form of ["ec -no_public", "ec -conv_form compressed", "ec -param_enc explicit"])
      assert.is(publicPem(readKey(saved(openssl(form, withParameters)))), expected, form);
  });

  test("is read as people save and paste it", () => {
    const pem = readFileSync(KEY, "utf8");
    const utf16 = Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le");
    for (const [i, bytes] of [
      `\ufeff${pem.replaceAll("\n", "\r\n")}`,
      pem.replaceAll("\n", "\r"),
      pem.replaceAll("\n", " "),
      pem.replace(/^/gm, "    ").replaceAll("\n", " \n\n"),
      JSON.stringify(pem),
      utf16,
      utf16.subarray(2),
      Buffer.from(utf16).swap16(),
      Buffer.from(`0 Schl\xfcssel\n${pem}`, "latin1"),
      PUBLIC_PEM + pem,
    ].entries()) {
      const key = readKey(saved(bytes));
      assert.equal([key.type, publicPem(key)], ["private", PUBLIC_PEM], `form ${i}`);
    }
  });

  test("is refused with the cause", () => {
    const pem = readFileSync(KEY, "utf8");
    for (const tool of ["ec", "pkey"])
      refused(openssl(`${tool} -aes256 -passout pass:1234`, pem), /encrypted.*\n--signer/);
    refused(openssl("genrsa 1024"), /type RSA, and updates need one on P-256/);
    refused(openssl("genpkey -algorithm ed25519"), /type ED25519/);
    for (const curve of ["secp384r1", "secp256k1"])
      refused(openssl(`ecparam -genkey -name ${curve}`), `curve ${curve}`);
    refused(openssl(`req -new -x509 -subj /CN=a -key ${KEY}`), /holds a certificate, and no key/);
    refused(pem + pem, /holds 2 keys/);
    refused(pem.slice(0, -40), /cut short/);
    refused(pem.replace(/\n.{10}/, "\n"), /damaged/);
    for (const bytes of ["", openssl("ecparam -name prime256v1"), PAYLOAD]) refused(bytes, /holds no key/);
    refused(Buffer.alloc(70_000), /more than 65,536 bytes/);
  });

  test("is not repeated when its text is given in place of its file", () => {
    const pem = readFileSync(KEY, "utf8");
    const lines = pem.trim().split("\n").slice(1, -1);
    for (const text of [pem, pem.replaceAll("\n", "\\n"), lines.join("\n"), lines.join(""), btoa(pem)])
      throws(
        () => readKey(text),
        "INVALID_ARGUMENT",
        /^a key's own text was given where its file's name belongs[ \w,:]*$/,
      );
    throws(() => readKey(join(scratch(), "missing.pem")), "INVALID_ARGUMENT", /missing.pem: no such file/);
  });

  test("that is encrypted gets a hint in which its name stays text for the shell", () => {
    const path = saved(openssl("pkey -aes256 -passout pass:1234", readFileSync(KEY)), `it's "$(echo a)" $HOME.pem`);
    const wordsOf = (line) => execFileSync("sh", ["-c", `printf '%s\\n' ${line}`], { encoding: "utf8" }).split("\n");
    assert.throws(
      () => readKey(path),
      ({ message }) => wordsOf(wordsOf(message.split("\n")[1])[1])[4] === path,
    );
  });

  test("whose halves differ signs nothing", () => {
    const der = privateKey.export({ type: "sec1", format: "der" });
    der[20] ^= 1;
    throws(() => keySigner("key", readKey(saved(der)))(PAYLOAD), "INVALID_ARGUMENT", /damaged/);
  });
});

describe("an ESP image", (test) => {
  const refused = (bytes, pattern) => throws(() => checkEspImage("app.bin", bytes), "INVALID_ARGUMENT", pattern);
  const image = espImage({ size: 200, version: 7 });

  test("gives its chip and its version", () => {
    const chips = { esp32: 0, esp32s2: 2, esp32c3: 5, esp32s3: 9, esp32c6: 13, esp32h2: 16 };
    for (const [chip, chipId] of Object.entries(chips))
      for (const size of [0, 4, 8, 12])
        assert.equal(checkEspImage("", espImage({ chipId, size, version: size })), { chip, version: size });
    assert.equal(checkEspImage("", espImage({ hasHash: false })), { chip: "esp32c6", version: undefined });
    assert.is(checkEspImage("", PAYLOAD), undefined);
  });

  test("is refused when it is altered in any byte, or cut at any length", () => {
    for (let at = 0; at < image.length; at++) {
      const altered = Buffer.from(image);
      altered[at] ^= 1 << (at % 8);
      refused(altered, /damaged ESP image/);
      if (at) refused(image.subarray(0, at), /cut short/);
    }
    const unhashed = espImage({ hasHash: false });
    unhashed[400] ^= 1;
    refused(unhashed, /checksum is wrong/);
  });

  test("may have padding or Espressif's signature after it, and nothing else", () => {
    const padding = Buffer.alloc(4096 - image.length, 0xff);
    for (const trailer of [
      [padding],
      [padding, Buffer.of(0xe7), random.bytes(4095)],
      [Buffer.alloc(4), random.bytes(64)],
    ])
      assert.is(checkEspImage("", Buffer.concat([image, ...trailer])).version, 7);
    refused(Buffer.concat([image, Buffer.from("\n")]), /stray bytes/);
  });

  test("must be an app alone, for a known chip", () => {
    const bootloader = espImage({ isApp: false });
    refused(bootloader, /no app, perhaps the bootloader/);
    for (const offset of [0, 0x1000]) {
      const flash = Buffer.concat([Buffer.alloc(0x10000, 0xff), image]);
      flash.set(bootloader, offset);
      flash.set([0xaa, 0x50], 0x8000);
      refused(flash, /whole flash/);
    }
    refused(espImage({ chipId: 99 }), /does not know, with the id 99/);
  });
});

describe("xs-pake sign", needsOpenSsl, (test) => {
  const signing = (out, ...more) => ["sign", FIRMWARE, "--firmware-version", 2, "--out", out, ...more];

  test("makes a key, which it never replaces, and an update with it", async () => {
    const key = join(scratch(), "maker's key.pem");
    const made = await json(["sign", "--new-key", key]);
    const pem = readFileSync(key);
    assert.is(statSync(key).mode & 0o777, 0o600);
    assert.is(made.publicKeyFile, key.replace(".pem", ".pub.pem"));
    const expected = openssl("pkey -pubout", pem).toString();
    const shown = await cli(["sign", "--key", key, "--show-public-key"]);
    assert.equal([made.publicKey, readFileSync(made.publicKeyFile, "utf8"), shown.stdout], Array(3).fill(expected));
    await fails(["sign", "--new-key", key], 2, /never replaced/);
    await fails(signing(key, "--key", KEY), 2, /holds a private key/);
    assert.ok(readFileSync(key).equals(pem));

    const out = newPath();
    const result = await json(signing(out, "--key", key));
    const found = await opened(readFileSync(out), createPublicKey(pem));
    assert.equal(
      [found.vendorId, found.productId, found.softwareVersion, found.chip],
      [0xfff1, 0x8000, 2, "simulator"],
    );
    assert.equal([result.version, result.chip, result.size, result.publicKey], [2, "simulator", 3008, expected]);
    await fails(["sign", out, "--key", key, "--firmware-version", 3, "--out", newPath()], 2, /an update already/);
  });

  test("neither replaces a private key in another form, nor puts one into an update", async () => {
    const pem = readFileSync(KEY, "utf8");
    const withoutEnd = Buffer.from(pem.slice(0, pem.lastIndexOf("-----END")));
    const inDer = ["pkey", "pkcs8 -topk8 -passout pass:1234"].map((command) => openssl(`${command} -outform DER`, pem));
    for (const bytes of [...inDer, Buffer.from(`\ufeff${pem}`, "utf16le"), withoutEnd]) {
      const other = saved(bytes);
      await fails(signing(other, "--key", KEY), 2, /holds a private key/);
      assert.ok(readFileSync(other).equals(bytes));
    }
    await fails(signing(newPath(), "--key", KEY).with(1, KEY), 2, /holds a private key, which an update would publish/);
  });

  test("takes the chip and the version from an ESP image, and refuses another version", async () => {
    const out = newPath();
    const args = ["sign", saved(espImage({ version: 5 })), "--key", KEY, "--out", out];
    await fails([...args, "--firmware-version", 6], 2, /built as version 5, not 6/);
    await fails(args.with(1, saved(espImage().subarray(0, 999))), 2, /damaged ESP image: it is cut short/);
    assert.not.ok(existsSync(out));
    await json([...args, "--vendor-id", "0x1234", "--product-id", 9]);
    const found = await opened(readFileSync(out));
    assert.equal([found.vendorId, found.productId, found.softwareVersion, found.chip], [0x1234, 9, 5, "esp32c6"]);
  });

  test("leaves the signing to a command, and writes nothing unless its signature verifies", async () => {
    const out = newPath();
    const by = (command) => signing(out, "--public-key", PUBLIC, "--signer", command);
    await fails(by("exit 3"), 1, /--signer failed with status 3/);
    await fails(by(`openssl dgst -sha384 -sign ${KEY}`), 2, /does not verify/);
    await fails(by("head -c 5000 /dev/zero"), 2, /more than 4096 bytes/);
    assert.equal(readdirSync(join(out, "..")), []);
    await json(by(`openssl dgst -sha256 -sign ${KEY}`));
    assert.ok((await opened(readFileSync(out))).payload.equals(PAYLOAD));
  });

  test("leaves the signing to another computer, whose signature may be in any usual form", async () => {
    const [out, toSign] = [newPath(), newPath()];
    await json(["sign", FIRMWARE, "--firmware-version", 2, "--to-sign", toSign]);
    const signed = readFileSync(toSign);
    const der = openssl(`dgst -sha256 -sign ${KEY}`, signed);
    await json(signing(out, "--public-key", PUBLIC, "--signature", saved(der)));
    await opened(readFileSync(out));

    const raw = sign("sha256", signed, { key: privateKey, dsaEncoding: "ieee-p1363" });
    const read = (bytes) => fileSigner(saved(bytes), publicKey)(signed);
    for (const bytes of [raw, der])
      for (const form of [bytes, `${hex(bytes)}\n`, Buffer.from(`\ufeff${bytes.toString("base64")}\r\n`, "utf16le")])
        assert.ok(verify("sha256", signed, { key: publicKey, dsaEncoding: "ieee-p1363" }, read(form)));
    throws(() => read(der.subarray(1)), "INVALID_ARGUMENT", /no ECDSA signature/);
    throws(() => read(sign("sha256", PAYLOAD, privateKey)), "INVALID_ARGUMENT", /does not verify/);
  });

  test("names what is missing or mistaken", async () => {
    await fails(signing(newPath(), "--key", PUBLIC), 2, /is a public key/);
    await fails(signing(newPath(), "--signer", "true"), 2, /needs --public-key/);
    await fails(signing(FIRMWARE, "--key", KEY), 2, /also an input/);
    await fails(["sign", FIRMWARE, "--key", KEY, "--out", newPath()], 2, /needs --firmware-version/);
    await fails(signing(newPath(), "--key", KEY).with(1, saved("")), 2, /is empty/);
  });
});
