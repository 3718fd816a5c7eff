// A table that sorts, filters and saves. A long one shows its first rows until asked for the rest.

import { button, html, note } from "./dom.js";
import { NO_VALUE, fixed, percent } from "./format.js";
import { csvButton } from "./save.js";

/** @import { Cell } from "./save.js" */
/**
 * @typedef {object} Column
 * @property {string} title
 * @property {boolean} numeric
 * @property {(cell: Cell) => Node | string} show
 */

const FIRST_ROWS = 12;
const collator = new Intl.Collator("en", { numeric: true });

/** @param {string} title @param {(text: string) => Node | string} show @returns {Column} */
export function textColumn(title, show = (text) => text) {
  return { title, numeric: false, show: (cell) => (cell === null ? NO_VALUE : show(String(cell))) };
}

/** @param {string} title */
export function codeColumn(title) {
  return textColumn(title, (text) => html("code", {}, text));
}

/** @param {string} title @param {(value: number) => Node | string} show @returns {Column} */
export function figureColumn(title, show) {
  return { title, numeric: true, show: (cell) => (cell === null ? NO_VALUE : show(Number(cell))) };
}

/** @param {string} title */
export function numberColumn(title, decimals = 0) {
  return figureColumn(title, (value) => fixed(value, decimals));
}

/**
 * Of shares of 1.
 * @param {string} title
 */
export function shareColumn(title, decimals = 1) {
  return figureColumn(title, (value) => percent(value, decimals));
}

/** @param {Cell} a @param {Cell} b @param {number} direction */
function compareCells(a, b, direction) {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return direction * (typeof a === "number" ? a - Number(b) : collator.compare(a, String(b)));
}

class Listing {
  /** @param {string} title @param {Column[]} columns @param {Cell[][]} rows */
  constructor(title, columns, rows) {
    this.columns = columns;
    this.rows = rows;
    this.whole = rows.length <= FIRST_ROWS + 3;
    this.body = html("tbody");
    this.heads = columns.map((column, index) =>
      html(
        "th",
        { scope: "col", class: column.numeric ? "number" : "" },
        button(column.title, () => this.sort(index)),
      ),
    );
    this.filter = html("input", { type: "search", placeholder: "Filter", "aria-label": `Filter ${title}` });
    this.filter.hidden = this.whole;
    this.filter.addEventListener("input", () => this.fill());
    this.more = button("", () => this.unfold(), { class: "more" });
    const grid = html("table", {}, html("thead", {}, html("tr", {}, ...this.heads)), this.body);
    this.frame = html("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": title }, grid);
    this.fill();
  }

  /** @param {number} index */
  sort(index) {
    const direction = this.heads[index].ariaSort === "ascending" ? -1 : 1;
    this.heads.forEach((head) => head.removeAttribute("aria-sort"));
    this.heads[index].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    this.rows.sort((a, b) => compareCells(a[index], b[index], direction));
    this.fill();
  }

  unfold() {
    this.whole = true;
    this.fill();
    this.frame.focus();
  }

  fill() {
    const wanted = this.filter.value.trim().toLowerCase();
    const matches = (/** @type {Cell} */ cell) => typeof cell === "string" && cell.toLowerCase().includes(wanted);
    const found = this.rows.filter((row) => wanted === "" || row.some(matches));
    const shown = this.whole ? found : found.slice(0, FIRST_ROWS);
    this.body.replaceChildren(...shown.map((row) => this.line(row)));
    this.more.textContent = `Show all ${fixed(found.length)} rows`;
    this.more.hidden = shown.length === found.length;
  }

  /** @param {Cell[]} row */
  line(row) {
    const cells = this.columns.map((it, index) =>
      html("td", it.numeric ? { class: "number" } : {}, it.show(row[index])),
    );
    return html("tr", {}, ...cells);
  }
}

/**
 * Nothing, if there are no rows.
 * @param {string} title
 * @param {Column[]} columns
 * @param {Cell[][]} rows
 */
export function table(title, columns, rows, remark = "") {
  if (rows.length === 0) return null;
  const listing = new Listing(title, columns, rows);
  const save = csvButton(title, () => [columns.map((column) => column.title), ...rows]);
  const head = html("div", { class: "head" }, html("h3", {}, title), listing.filter, save);
  return html("div", { class: "card" }, head, listing.frame, listing.more, remark.trim() !== "" && note(remark));
}
