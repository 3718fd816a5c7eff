// Numbers and lists as the page shows them, the same in every locale.

/** @import { Figure, List } from "./data.js" */

export const NO_VALUE = "–";

/** @type {Intl.NumberFormat[]} */
const formats = [];

/** @param {Figure} value */
export function fixed(value, decimals = 0) {
  formats[decimals] ??= new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return value === null ? NO_VALUE : formats[decimals].format(value);
}

/**
 * With no trailing zeros.
 * @param {number} value
 */
export function brief(value, digits = 6) {
  return value.toLocaleString("en", { maximumSignificantDigits: Number.isInteger(value) ? 21 : digits });
}

/**
 * A share of 1. It reads 0 or 100 only if it is.
 * @param {Figure} share
 */
export function percent(share, decimals = 1) {
  if (share === null) return NO_VALUE;
  const least = 10 ** -decimals;
  const shown = share > 0 && share < 1 ? Math.min(100 - least, Math.max(least, share * 100)) : share * 100;
  return `${fixed(shown, decimals)}%`;
}

/** @param {Figure} value @param {string} unit */
export function quantity(value, unit) {
  return value === null ? NO_VALUE : `${fixed(value, value >= 100 ? 0 : value >= 10 ? 1 : 2)} ${unit}`;
}

/** @param {number} count @param {string} one */
export function counted(count, one, many = `${one}s`) {
  return `${fixed(count)} ${count === 1 ? one : many}`;
}

/** @param {string[]} names */
export function listed(names, most = 12) {
  const more = names.length > most ? ` and ${fixed(names.length - most)} more` : "";
  return names.slice(0, most).join(", ") + more;
}

/** @param {string} text @param {number} most */
export function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/**
 * Says that a list was cut, if it was.
 * @param {List<unknown>} list
 */
export function cutNote(list, which = "first", rest = "results.json has them all") {
  const { rows, total } = list;
  return rows.length < total ? `These are the ${which} ${fixed(rows.length)} of ${fixed(total)}; ${rest}.` : "";
}

/**
 * The least of 1, 2 or 5 times a power of ten that is not below `least`.
 * @param {number} least
 */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((times) => times * decade >= least) ?? 10);
}
