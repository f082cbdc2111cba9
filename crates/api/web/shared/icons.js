const SVG = "http://www.w3.org/2000/svg";
const CIRCLE = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0";

/** Outlines on a 24 by 24 grid. */
const PATHS = {
  alert: `${CIRCLE}M12 7.5v5.5M12 16.5v.01`,
  check: "M5 13l4.5 4.5L19 7",
  checks: "M2 13l4.5 4.5L16 7M12 17l.5.5L22 7",
  chevron: "M9 6l6 6-6 6",
  clock: `${CIRCLE}M12 7v5l3 2`,
  done: `${CIRCLE}M8 12.5l3 3 5-6`,
  external: "M8 16l9-9M9 7h8v8",
  file: "M6 3h8l5 5v13H6zM14 3v5h5",
  handover: "M4 8h15l-4-4M20 16H5l4 4",
  image: "M3 5h18v14H3zM3 17l6-6 5 5 3-3 4 4M16 9v.01",
  info: `${CIRCLE}M12 11v5.5M12 7.5v.01`,
  lock: "M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3",
  person: "M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M5 20a7 5 0 0 1 14 0",
  pin: "M12 21c-4-4-7-7-7-11a7 7 0 0 1 14 0c0 4-3 7-7 11zM10 10a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
  plus: "M12 5v14M5 12h14",
  send: "M12 19V5M6 11l6-6 6 6",
};

/** @typedef {keyof typeof PATHS} IconName */

/**
 * A decorative icon: the text beside it carries the meaning.
 * @param {IconName} name
 */
export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("d", PATHS[name]);
  svg.append(path);
  return svg;
}
