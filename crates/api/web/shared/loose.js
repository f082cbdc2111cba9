// Readers for JSON that a bot wrote, in which any field may be missing or of another type.

/** @typedef {Record<string, unknown>} Fields */

/**
 * @param {unknown} value
 * @returns {Fields}
 */
export function asFields(value) {
  return typeof value === "object" && value !== null ? /** @type {Fields} */ (value) : {};
}

/**
 * @param {unknown} value
 * @returns {unknown[]}
 */
export function asList(value) {
  return Array.isArray(value) ? value : [];
}

/** @param {unknown} value */
export function asText(value) {
  return typeof value === "string" || typeof value === "number" ? String(value) : "";
}
