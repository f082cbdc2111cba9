// Every bot at a glance.

import { element, setText } from "../shared/dom.js";
import { TURNS, drawChart } from "./charts.js";
import { arrange, show } from "./live.js";
import { summary, trail } from "./status.js";

/** @import { Api, Bot } from "./api.js" */
/** @import { View } from "./main.js" */

/** A chart costs a request for each bot, so it is redrawn less often than the states. */
const CHART_AGE_MS = 15_000;

/**
 * @param {Api} api
 * @returns {View}
 */
export function overview(api) {
  const { heading, node } = trail("Bots");
  const count = element("p", { class: "muted", role: "status" });
  const grid = element("div", { class: "cards" });
  /** @type {Map<string, ReturnType<typeof card>>} */
  let cards = new Map();

  async function refresh() {
    const bots = await api.bots();
    const online = bots.filter((bot) => bot.state === "online").length;
    const none = "There are none yet. Add one under “bots” in the configuration.";
    setText(count, bots.length > 0 ? `${online} of ${bots.length} online` : none);
    // Those in trouble come first, but no card moves while it is being read.
    const known = [...cards.keys()];
    bots.sort((a, b) => known.indexOf(a.id) - known.indexOf(b.id) || urgency(b) - urgency(a));
    cards = new Map(bots.map(({ id }) => [id, cards.get(id) ?? card(api, id)]));
    const nodes = [...cards.values()].map((shown) => shown.node);
    arrange(grid, nodes);
    await Promise.all(bots.map((bot) => cards.get(bot.id)?.update(bot)));
  }

  const head = element("div", { class: "view-head" }, node, count);
  return { title: "Bots", parts: [head, grid], focus: heading, refresh };
}

/** @param {Bot} bot */
function urgency({ state, stopped }) {
  return Number(state !== "online" && !stopped);
}

/**
 * @param {Api} api
 * @param {string} id
 */
function card(api, id) {
  const kind = element("span", { class: "muted" });
  const facts = element("div", { class: "summary" });
  const chart = element("div", { class: "card-chart" });
  const name = element("h3", {}, element("a", { href: `#/bots/${id}` }, id));
  const head = element("div", { class: "panel-head" }, name, kind);
  let chartedAt = -Infinity;

  /** @param {Bot} bot */
  async function update(bot) {
    setText(kind, `${bot.backend} · ${bot.account}`);
    show(facts, ...summary(bot));
    if (performance.now() - chartedAt < CHART_AGE_MS) return;
    show(chart, drawChart({ ...TURNS, title: "Turns, last hour" }, await api.activity(id, "1h")));
    chartedAt = performance.now();
  }

  return { node: element("article", { class: "panel", "aria-label": id }, head, facts, chart), update };
}
