import js from "@eslint/js";
import globals from "globals";

const PAGES = "crates/api/web/**";
const MARKUP_SINKS = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe"];

export default [
  { ignores: ["target/", ".peers/", "dist/"] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  { ignores: [PAGES], languageOptions: { globals: globals.node } },
  // Browser tests hand functions to the page.
  { files: [`${PAGES}/*.js`, "tests/browser/**/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: [`${PAGES}/*.js`],
    rules: {
      "no-restricted-properties": [
        "error",
        ...MARKUP_SINKS.map((property) => ({ property, message: "Build nodes with shared/dom.js." })),
      ],
    },
  },
];
