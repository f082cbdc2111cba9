import assert from "node:assert/strict";
import { readFile, readdir } from "node:fs/promises";
import { extname } from "node:path";
import { test } from "node:test";
import { startDemo } from "./support/botgate.js";

const WEB = new URL("../../crates/api/web/", import.meta.url);
const PAGES = { demo: "/", console: "/console" };
const TYPES = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml" };

test("the binary serves every file of its pages, typed and under a strict policy", async (t) => {
  const demo = await startDemo();
  t.after(demo.stop);
  for (const folder of ["shared", "demo", "console"]) {
    for (const name of await readdir(new URL(folder, WEB))) {
      const file = `${folder}/${name}`;
      const response = await fetch(demo.origin + (name === "index.html" ? PAGES[folder] : `/assets/${file}`));
      assert.equal(response.status, 200, file);
      assert.equal(await response.text(), await readFile(new URL(file, WEB), "utf8"), file);
      assert.equal(response.headers.get("content-type").split(";")[0], TYPES[extname(name)], file);
      assert.equal(response.headers.get("x-content-type-options"), "nosniff", file);
      assert.match(
        response.headers.get("content-security-policy"),
        /^default-src 'none'; script-src 'self';/,
      );
    }
  }
  assert.equal((await fetch(`${demo.origin}/assets/demo/missing.js`)).status, 404);
});
