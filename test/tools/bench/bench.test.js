// The benchmark's verdict, on made-up figures.
import * as assert from "uvu/assert";
import { complaints } from "../../../dist/tools/bench/check.js";
import { describe } from "../../support/harness.js";

const PAGE = `# Performance

| Key | What | Cortex-M4 | Cortex-M4 limit | rv32imac | rv32imac limit |
|---|---|--:|--:|--:|--:|
| \`handshake\` | All of it | 1,000 | 1,020 | 2,000 | |

| Key | Xtensa |
|---|--:|
| \`handshake\` | 4,000 |
`;

describe("the benchmark's check", (test) => {
  const verdict = (chip, figures) => complaints({ [chip]: figures }, PAGE).join();

  test("passes figures within 5% of the record and within their limit", () => {
    const chips = { "cortex-m4": { handshake: 1020 }, rv32: { handshake: 2100 }, xtensa: { handshake: 4200 } };
    assert.equal(complaints(chips, PAGE), []);
  });

  test("fails one that is over its limit, has grown, or has no record", () => {
    assert.match(verdict("cortex-m4", { handshake: 1021 }), /over its limit of 1020/);
    assert.match(verdict("rv32", { handshake: 2101 }), /more than 5% above the 2000/);
    assert.match(verdict("xtensa", { handshake: 4201 }), /more than 5% above the 4000/);
    assert.match(verdict("rv32", { verifier: 1 }), /no figure for it/);
  });
});
