import { actionControl } from "./actions.js";
import { element } from "./dom.js";
import { asFields, asList, asText } from "./loose.js";

/** @import { ActionHandlers } from "./actions.js" */

/**
 * The buttons of an event's `quickReplies`, or null if it offers none.
 * @param {unknown} definition
 * @param {ActionHandlers} handlers
 */
export function quickReplies(definition, handlers) {
  const chips = asList(asFields(definition).replies)
    .map(asFields)
    .map((reply) => actionControl(reply.click, "chip", handlers, asText(reply.title)));
  if (chips.length === 0) return null;
  return element("div", { class: "quick-replies", role: "group", "aria-label": "Quick replies" }, ...chips);
}
