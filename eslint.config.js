import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** What each folder of modules/ may import, beside itself and support/. */
const LAYERS = {
  support: [],
  driver: [],
  keys: ["driver"],
  pake: ["keys", "driver"],
  wire: ["keys", "driver"],
  "{commissioning,suites,compat}": ["commissioning", "suites", "compat", "pake", "wire", "keys", "driver"],
  espressif: ["commissioning", "pake", "wire", "keys", "driver"],
};
const FOLDERS = "driver|keys|pake|wire|commissioning|suites|compat|espressif|hil|conformance";

const restrict = (files, ...patterns) => ({ files, rules: { "no-restricted-imports": ["error", { patterns }] } });
const portable = {
  regex: "^(?!\\.|@noble/)|/(hosts|tools)/",
  message: "modules/ runs everywhere: it imports only itself and noble.",
};
const layers = Object.entries(LAYERS).map(([folder, allowed]) =>
  restrict([`modules/${folder}/**`], portable, {
    regex: `^(\\.\\./)+(?!(${[folder.replace(/\W/g, ""), ...allowed].join("|")})/)((${FOLDERS})/|(index|device|commissioner|psa|noble)\\.js)`,
    message: "Imports run one way: commissioning, then wire and pake, then keys, then driver.",
  }),
);

const hiddenAssignment = {
  selector: "LogicalExpression > AssignmentExpression.right, ConditionalExpression > AssignmentExpression",
  message: "Write this assignment as a statement, under an if.",
};
const preloadedPattern = {
  selector: "Literal[regex]:not(:function *)",
  message: "Matching writes to a RegExp, and preload makes this one read-only: make it inside a function.",
};

export default defineConfig(
  { ignores: ["dist"] },
  js.configs.recommended,
  // A statement does one thing.
  {
    rules: {
      "no-sequences": ["error", { allowInParentheses: false }],
      "no-unused-expressions": "error",
      "no-restricted-syntax": ["error", hiddenAssignment],
    },
  },
  { files: ["**/*.js"], languageOptions: { globals: globals.node } },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.recommended],
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  restrict(["hosts/**"], { regex: "/tools/", message: "A host does not depend on the tools." }),
  restrict(["tools/*/**"], { regex: "^\\.\\./cli/", message: "The command line is the top layer of the tools." }),
  restrict(["modules/**"], portable),
  { files: ["modules/**"], rules: { "no-restricted-syntax": ["error", hiddenAssignment, preloadedPattern] } },
  layers,
);
