import { byId, element, fact, setText, timeOfDay } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { jsonView } from "../shared/json-view.js";
import { asFields, asText } from "../shared/loose.js";

/** @import { Exchange } from "./simulator.js" */

const FILE_PLACEHOLDER = "com.liveperson.bot-connectors.consumer.send-file";

/** The calls that the gateway made to the bot. The newest is open, unless another is being read. */
export class Inspector {
  #list = byId("calls", HTMLElement);
  #empty = byId("no-calls", HTMLElement);
  #count = byId("call-count", HTMLElement);
  /** @type {Map<string, HTMLDetailsElement>} */
  #rows = new Map();

  /** @param {Exchange[]} exchanges all that the server holds, oldest first */
  show(exchanges) {
    const current = new Map(exchanges.map((exchange) => [JSON.stringify(exchange), exchange]));
    for (const [key, row] of this.#rows) {
      if (current.has(key)) continue;
      row.remove();
      this.#rows.delete(key);
    }

    let newest;
    for (const [key, exchange] of current) {
      if (this.#rows.has(key)) continue;
      newest = this.#list.appendChild(exchangeRow(exchange));
      this.#rows.set(key, newest);
    }

    this.#empty.hidden = current.size > 0;
    setText(this.#count, current.size === 1 ? "1 call" : `${current.size} calls`);
    if (newest && !this.#list.contains(document.activeElement)) this.#reveal(newest);
  }

  /** @param {HTMLDetailsElement} newest */
  #reveal(newest) {
    for (const row of this.#rows.values()) row.open = row === newest;
    this.#list.scrollTop = newest.offsetTop;
  }
}

/** @param {Exchange} exchange */
function exchangeRow(exchange) {
  const { at, method, path, idempotencyKey, request, status, response } = exchange;
  const facts = element("dl", { class: "call-facts" }, ...fact("Path", path));
  if (idempotencyKey) facts.append(...fact("Idempotency-Key", idempotencyKey));
  return element(
    "details",
    { class: "call" },
    element(
      "summary",
      {},
      icon("chevron"),
      element("code", { class: "call-method" }, method),
      element("span", { class: "call-title" }, title(exchange)),
      timeOfDay(at, "medium"),
      element("span", { class: "badge", "data-tone": status < 400 ? "good" : "bad" }, String(status)),
    ),
    element(
      "div",
      { class: "call-detail" },
      facts,
      jsonView("Request", request),
      jsonView("Response", response),
    ),
  );
}

/** @param {Exchange} exchange */
function title({ method, path, request }) {
  if (method === "PUT") return "Create the conversation";
  const { type, data } = asFields(request);
  const message = asText(asFields(data).message);
  if (message === FILE_PLACEHOLDER) return "A shared file";
  if (message) return `“${message}”`;
  return type ? `${asText(type)} event` : path;
}
