// Strings only ever become text nodes here, which is what keeps a bot's markup inert.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | boolean | null | undefined>} Attributes */

/**
 * Builds an element. Attributes and children that are false or absent are left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "string") node.setAttribute(name, value);
    else if (value) node.setAttribute(name, "");
  }
  for (const child of children) {
    if (child) node.append(child);
  }
  return node;
}

/**
 * Finds an element that the page's HTML must contain.
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function byId(id, kind) {
  const node = document.getElementById(id);
  if (!(node instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return node;
}

/**
 * Sets text only when it differs, so that a live region does not repeat itself.
 * @param {Element} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * @param {number} at milliseconds since the epoch
 * @param {"short" | "medium"} timeStyle
 */
export function timeOfDay(at, timeStyle) {
  const date = new Date(at);
  return element("time", { datetime: date.toJSON() }, date.toLocaleTimeString([], { timeStyle }));
}

/**
 * One entry of a description list.
 * @param {string} name
 * @param {Child} value
 */
export function fact(name, value) {
  return [element("dt", {}, name), element("dd", {}, value)];
}

/**
 * Makes Enter submit the field's form. Shift+Enter still breaks the line.
 * @param {HTMLTextAreaElement} field
 */
export function submitOnEnter(field) {
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    field.form?.requestSubmit();
  });
}
