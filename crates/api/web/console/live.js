// Redrawing that leaves alone what has not changed, and so keeps the focus and the selection.

import { element } from "../shared/dom.js";

/** @import { Child } from "../shared/dom.js" */
/** @import { Page } from "./api.js" */

/**
 * @param {Element} box
 * @param {...Child} children
 */
export function show(box, ...children) {
  const fresh = [...element("div", {}, ...children).childNodes];
  const old = [...box.childNodes];
  if (fresh.length !== old.length) box.replaceChildren(...fresh);
  else fresh.forEach((node, at) => old[at]?.isEqualNode(node) || old[at]?.replaceWith(node));
}

/**
 * Makes `rows` the children of `box`, without moving those that are in place.
 * @param {Element} box
 * @param {Element[]} rows
 */
export function arrange(box, rows) {
  for (const old of [...box.children]) if (!rows.includes(old)) old.remove();
  rows.forEach((row, at) => {
    if (box.children[at] !== row) box.insertBefore(row, box.children[at] ?? null);
  });
}

/**
 * @param {string} title
 * @param {Child} tool stands beside the title
 * @param {...Child} content
 */
export function panel(title, tool, ...content) {
  const head = element("div", { class: "panel-head" }, element("h3", {}, title), tool);
  return element("section", { class: "panel", "aria-label": title }, head, ...content);
}

/**
 * A panel that lists the first page, and more on request.
 * @template Entry
 * @param {string} title
 * @param {string} whenEmpty
 * @param {(cursor: string | null) => Promise<Page<Entry>>} load
 * @param {(entry: Entry) => HTMLElement} draw
 * @param {() => void} askForRefresh
 */
export function pagedPanel(title, whenEmpty, load, draw, askForRefresh) {
  const list = element("div", { class: "rows", tabindex: "-1" });
  const none = element("p", { class: "row muted" }, whenEmpty);
  const more = element("button", { class: "button more", type: "button", hidden: true }, "Show older");
  /** @type {Map<string, HTMLElement>} */
  let rows = new Map();
  let pages = 1;
  more.addEventListener("click", () => {
    pages += 1;
    askForRefresh();
  });

  async function refresh() {
    const wanted = pages;
    let { items, next } = await load(null);
    for (let loaded = 1; next && loaded < wanted; loaded++) {
      const page = await load(next);
      [items, next] = [[...items, ...page.items], page.next];
    }
    if (wanted !== pages) return;
    const keyed = items.map((entry) => ({ entry, key: JSON.stringify(entry) }));
    rows = new Map(keyed.map(({ entry, key }) => [key, rows.get(key) ?? draw(entry)]));
    arrange(list, rows.size > 0 ? [...rows.values()] : [none]);
    if (!next && document.activeElement === more) list.focus({ preventScroll: true });
    more.hidden = !next;
  }

  return { node: panel(title, null, list, more), refresh };
}
