// How a bot's state, figures and failures are put, wherever they appear.

import { element } from "../shared/dom.js";
import { icon } from "../shared/icons.js";

/** @import { Bot, Failure } from "./api.js" */

/** @type {Record<string, string>} The states of bots and of their users. Any other is neutral. */
const TONES = {
  online: "good",
  connected: "good",
  reconnecting: "warn",
  service_interruption: "bad",
  vendor_interruption: "bad",
  bad_credentials: "bad",
};

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const UNITS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
];

/** @param {string} name such as `bad_credentials` */
function sentence(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** @param {string} state */
export function stateBadge(state) {
  return element("span", { class: "badge state", "data-tone": TONES[state] }, sentence(state));
}

/** @param {string} time */
export function moment(time) {
  const words = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
  return element("time", { datetime: time }, words);
}

/** @param {string} time */
function ago(time) {
  const elapsed = Date.now() - Date.parse(time);
  const [unit, length] = UNITS.find(([, length]) => elapsed >= length) ?? [];
  if (!unit || !length) return "just now";
  return new Intl.RelativeTimeFormat("en").format(-Math.floor(elapsed / length), unit);
}

/**
 * The state, why, since when, and the figures.
 * @param {Bot} bot
 */
export function summary({ state, reason, since, open_conversations: open, totals }) {
  const share = (/** @type {number} */ count) => {
    if (totals.started === 0) return "–";
    const percent = Math.min(100, (100 * count) / totals.started);
    return percent > 0 && percent < 1 ? "<1%" : `${Math.round(percent)}%`;
  };
  return [
    element(
      "p",
      { class: "standing" },
      stateBadge(state),
      element("span", { class: "muted" }, "since ", moment(since), ` (${ago(since)})`),
    ),
    reason && element("p", { class: "reason", "data-tone": TONES[state] }, reason),
    element(
      "dl",
      { class: "figures" },
      figure("Open now", open.toLocaleString()),
      figure("Joined", totals.started.toLocaleString()),
      figure("Closed", share(totals.closed), totals.closed),
      figure("Transferred", share(totals.transferred), totals.transferred),
      figure("Escalated", share(totals.escalated), totals.escalated),
    ),
  ];
}

/**
 * @param {string} name
 * @param {string} value
 * @param {number} [count] what a share is made of
 */
function figure(name, value, count) {
  const title = count === undefined ? null : `${count.toLocaleString()} of those that the bot joined`;
  return element("div", { title }, element("dt", {}, name), element("dd", {}, value));
}

/** @param {Failure} failure */
export function explanation({ detail, path, hint }) {
  return element(
    "div",
    { class: "explanation" },
    element("p", {}, detail, path && " at ", path && element("code", {}, path)),
    element("p", { class: "hint" }, icon("info"), element("span", {}, ...withCode(hint))),
  );
}

/** @param {string} text with names between backticks */
function withCode(text) {
  return text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part));
}

/**
 * The way back, and the title of the page.
 * @param {string} title
 * @param {...[string, string]} parents the name and address of each
 */
export function trail(title, ...parents) {
  const heading = element("h2", { tabindex: "-1" }, title);
  const links = parents.flatMap(([name, href]) => [element("a", { href }, name), icon("chevron")]);
  return { heading, node: element("div", { class: "trail" }, ...links, heading) };
}
