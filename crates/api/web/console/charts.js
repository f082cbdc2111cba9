// Stacked bars over time. The bars stretch with the page; their labels are HTML, which does not.

import { element } from "../shared/dom.js";

/** @import { Activity, Bucket } from "./api.js" */

/**
 * @typedef {{name: string, colour: string, value: (bucket: Bucket) => number}} Series
 * @typedef {{title: string, series: Series[], unit?: string}} Chart a unit marks a mean, which has no total
 */

const SVG = "http://www.w3.org/2000/svg";
const HEIGHT = 100;
const DAY_SECONDS = 86_400;

/** @type {Chart} */
export const TURNS = {
  title: "Turns",
  series: [
    { name: "Answered", colour: "main", value: (bucket) => bucket.replied },
    { name: "Failed", colour: "bad", value: (bucket) => bucket.failed },
  ],
};

/** @type {Chart} */
export const ENDINGS = {
  title: "How conversations left",
  series: [
    { name: "Closed", colour: "main", value: (bucket) => bucket.closed },
    { name: "Transferred", colour: "second", value: (bucket) => bucket.transferred },
    { name: "Escalated", colour: "bad", value: (bucket) => bucket.escalated },
  ],
};

/** @type {Chart} */
export const JOINED = {
  title: "New conversations",
  series: [{ name: "Joined", colour: "main", value: (bucket) => bucket.started }],
};

/** @type {Chart} */
export const LATENCY = {
  title: "Mean time at the backend",
  unit: " ms",
  series: [{ name: "Highest", colour: "second", value: (bucket) => Math.ceil(bucket.backend_mean_ms ?? 0) }],
};

/**
 * @param {Chart} chart
 * @param {Activity} activity
 */
export function drawChart({ title, series, unit = "" }, { buckets, bucket_seconds: seconds }) {
  const amount = (/** @type {number} */ value) => `${value.toLocaleString()}${unit}`;
  const when = (/** @type {Bucket} */ { time }) => {
    const weekday = buckets.length * seconds >= DAY_SECONDS ? "short" : undefined;
    return new Date(time).toLocaleString([], { weekday, hour: "numeric", minute: "2-digit" });
  };
  const tallest = Math.max(0, ...buckets.map((bucket) => sum(series.map(({ value }) => value(bucket)))));
  const top = roundUp(tallest);

  const viewBox = `0 0 ${buckets.length} ${HEIGHT}`;
  const plot = shape("svg", { viewBox, preserveAspectRatio: "none", "aria-hidden": "true" });
  buckets.forEach((bucket, at) => {
    const values = series.map(({ name, value }) => `${unit ? "" : `${name} `}${amount(value(bucket))}`);
    const column = shape("g", {}, shape("title", {}, `${when(bucket)}: ${values.join(", ")}`));
    column.append(shape("rect", { class: "slot", x: at, width: 1, height: HEIGHT }));
    let y = HEIGHT;
    for (const { colour, value } of series.filter(({ value }) => value(bucket) > 0)) {
      // One failure among a thousand answers must still show.
      const height = Math.max(2, (HEIGHT * value(bucket)) / top);
      y -= height;
      column.append(shape("rect", { "data-colour": colour, x: at + 0.12, y, width: 0.76, height }));
    }
    plot.append(column);
  });

  const legend = series.map(({ name, colour, value }) => {
    const total = element("b", {}, amount(unit ? tallest : sum(buckets.map(value))));
    return element("span", { class: "key" }, element("i", { "data-colour": colour }), `${name} `, total);
  });
  const scale = element("span", { class: "scale" }, tallest > 0 ? amount(top) : "None in this span");
  const start = element("span", {}, buckets[0] && when(buckets[0]));
  return element(
    "figure",
    { class: "chart" },
    element("figcaption", {}, element("span", { class: "chart-title" }, title), ...legend),
    element("div", { class: "plot" }, plot, scale),
    element("div", { class: "axis" }, start, element("span", {}, "now")),
  );
}

/** @param {number[]} values */
function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * The next round number above, which leaves room for the scale's label.
 * @param {number} value
 */
function roundUp(value) {
  const least = Math.max(2, value * 1.2);
  const power = 10 ** Math.floor(Math.log10(least));
  return Math.ceil(least / power) * power;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function shape(tag, attributes, ...children) {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}
