// Runs the JavaScript examples of the docs. A "// prints: …" comment says what its line must print.
import { readdirSync, readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { ROOT, runCommand } from "../support/cli.js";
import { describe } from "../support/harness.js";

const pages = [
  "README.md",
  ...readdirSync(`${ROOT}docs`)
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(ROOT + page, "utf8");

describe("docs", (test) => {
  for (const page of pages)
    [...read(page).matchAll(/^```js\n([^]*?)^```/gm)].forEach(([, code], index) =>
      test(`${page}, example ${index + 1}`, async () => {
        const { status, stdout, stderr } = await runCommand(process.execPath, ["--input-type=module"], {
          input: code,
          cwd: ROOT,
        });
        assert.is(status, 0, stderr);
        assert.equal(
          stdout.trimEnd().split("\n"),
          [...code.matchAll(/\/\/ prints: (.*)/g)].map((match) => match[1]),
        );
      }),
    );

  test("name every export", async () => {
    const text = pages.map(read).join("");
    for (const entry of Object.keys(JSON.parse(read("package.json")).exports).filter(
      (each) => !/json$|native|\*/.test(each),
    ))
      for (const name of Object.keys(await import(`xs-pake${entry.slice(1)}`)))
        assert.match(text, new RegExp(`\\b${name}\\b`));
  });
});
