// The Rust tests hold our validator to these verdicts; this holds the verdicts to LivePerson's renderer.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";

// The bundle is built for browsers, though validating needs no DOM.
globalThis.window = globalThis;
const pollock = createRequire(import.meta.url)("json-pollock/dist/json-pollock.min.js");

const file = new URL("../../crates/core/src/content/tests/cards.json", import.meta.url);
const { accepted, refused } = JSON.parse(readFileSync(file, "utf8"));

test("json-pollock accepts the cards that botgate accepts", () => {
  assert.ok(Object.keys(accepted).length > 0);
  for (const [name, card] of Object.entries(accepted)) {
    assert.doesNotThrow(() => pollock.validate(card), name);
  }
});

test("json-pollock refuses the cards that botgate refuses", () => {
  assert.ok(refused.length > 0);
  for (const { card } of refused) {
    assert.throws(
      () => pollock.validate(card),
      (error) => /Schema validation error|not an object/.test(error.message),
      JSON.stringify(card),
    );
  }
});
