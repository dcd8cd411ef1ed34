// Which members the compact module may rename.
import * as assert from "uvu/assert";
import { renamePrivateMembers } from "../../../dist/tools/generate/private-names.js";
import { describe } from "../../support/harness.js";

const CLASS = `class A {
  private field = 1;
  constructor(private readonly given: number, readonly open: number) {}
  private method() { const { field } = this; return field + this.given + this.method(); }
}`;
const privateNamesIn = (sources) => Object.keys(renamePrivateMembers(sources));

describe("a private name", (test) => {
  test("is a field's, a parameter's or a method's", () => {
    assert.equal(privateNamesIn([CLASS]), ["field", "given", "method"]);
  });

  test("is shared only by members that are never on one object", () => {
    const countIn = (...sources) => new Set(Object.values(renamePrivateMembers(sources))).size;
    assert.is(countIn(CLASS), 3);
    assert.is(countIn(CLASS, "class B implements C { private other = 1 }"), 3);
    assert.is(countIn(CLASS, "class B extends A { private other = 1 }"), 4);
    const { method, x, y, z } = renamePrivateMembers([
      CLASS,
      "class B { private x; private y; private z; private method }",
    ]);
    assert.is(new Set([method, x, y, z]).size, 4);
  });

  test("is kept if any source has it for another property", () => {
    const uses = ["vendor.field", "f({ field: 1 })", "f({ field })", "const { field } = vendor", 'vendor["field"]'];
    const members = [
      "interface B { field(): void }",
      "class B { field = 1 }",
      "class B { constructor(public field) {} }",
      "class B extends Vendor { get() { return this.field } }",
      "class B extends Vendor { get() { const { field } = this } }",
    ];
    for (const use of [...uses, ...members]) assert.equal(privateNamesIn([CLASS, use]), ["given", "method"], use);
  });
});
