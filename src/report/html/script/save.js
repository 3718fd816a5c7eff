// Saves tables as CSV and charts as SVG that needs nothing from the page.

import { data } from "./data.js";
import { button, html } from "./dom.js";

/** @typedef {string | number | null} Cell */

const PAINT = ["fill", "stroke", "stroke-width", "stroke-dasharray", "stroke-linejoin", "stroke-linecap"];
const TYPE = ["font-family", "font-size", "font-weight"];

/** @param {string} title @param {string} extension @param {string} type @param {string} content */
function download(title, extension, type, content) {
  const name = `${data.run.scenario} ${title}`.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  const href = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href, download: `${name.join("-").slice(-100)}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A spreadsheet would run text that begins like a formula, so that gets an apostrophe.
 * @param {Cell} cell
 */
function csvCell(cell) {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = /^[\t\r\n]|^[\s\p{Cc}]*[=+\-@＝＋－＠]/u.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {string} title @param {() => Cell[][]} rows */
export function csvButton(title, rows) {
  const save = () => {
    const text = rows()
      .map((row) => `${row.map(csvCell).join(",")}\r\n`)
      .join("");
    // Without the mark, Excel reads UTF-8 as the local code page.
    download(title, "csv", "text/csv", /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text);
  };
  return button("CSV", save, { class: "save", "aria-label": `Save ${title} as CSV` });
}

/**
 * A copy with the page's style written into it.
 * @param {Element} chart
 */
function standalone(chart) {
  const copy = /** @type {Element} */ (chart.cloneNode(true));
  const copies = copy.querySelectorAll("*");
  chart.querySelectorAll("*").forEach((original, index) => {
    const style = getComputedStyle(original);
    const names = original.tagName === "text" ? ["fill", ...TYPE] : PAINT;
    names.forEach((name) => copies[index].setAttribute(name, style.getPropertyValue(name)));
  });
  copy.querySelector(".cursor")?.remove();
  return new XMLSerializer().serializeToString(copy);
}

/** @param {string} title @param {Element} holder The chart's parent. */
export function svgButton(title, holder) {
  const save = () => download(title, "svg", "image/svg+xml", standalone(holder.children[0]));
  return button("SVG", save, { class: "save", "aria-label": `Save ${title} as SVG` });
}
