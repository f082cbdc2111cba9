import { element } from "./dom.js";

const TOKEN = /("(?:[^"\\]|\\.)*")(:)?|true|false|null|-?\d[\d.e+-]*/g;
const COPIED_FOR_MS = 1500;

/**
 * Indented, coloured JSON with a title and a copy button.
 * @param {string} title
 * @param {unknown} value
 */
export function jsonView(title, value) {
  const text = JSON.stringify(value ?? null, null, 2);
  const code = element("pre", { tabindex: "0" }, ...text.split("\n").map(highlight));
  return element(
    "div",
    { class: "json", role: "group", "aria-label": title },
    element("div", { class: "json-head" }, title, copyButton(text, code)),
    code,
  );
}

/** @param {string} text one line */
function highlight(text) {
  const code = element("code");
  code.style.setProperty("--indent", `${text.search(/\S/)}ch`);
  let end = 0;
  for (const match of text.matchAll(TOKEN)) {
    const [whole, string, colon] = match;
    const token = string ?? whole;
    const kind = colon ? "key" : string ? "string" : "literal";
    code.append(text.slice(end, match.index), element("span", { class: `json-${kind}` }, token));
    end = match.index + token.length;
  }
  code.append(text.slice(end));
  return code;
}

/**
 * @param {string} text
 * @param {HTMLElement} shown
 */
function copyButton(text, shown) {
  const button = element("button", { type: "button", class: "button quiet" }, "Copy");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = "Copied";
    } catch {
      // Over plain HTTP a page has no clipboard, unless it is on loopback.
      getSelection()?.selectAllChildren(shown);
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected: copy it by hand";
    }
    setTimeout(() => (button.textContent = "Copy"), COPIED_FOR_MS);
  });
  return button;
}
