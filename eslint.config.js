import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";
import layout from "./tools/lint/layout.js";

const restrict = (files, ...patterns) => ({ files, rules: { "no-restricted-imports": ["error", { patterns }] } });
const portable = {
  regex: "^(?!\\.|@noble/)|/(hosts|tools)/",
  message: "modules/ runs everywhere: it imports only itself and noble.",
};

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
  { files: ["modules/**"], plugins: { local: { rules: { layout } } }, rules: { "local/layout": "error" } },
);
