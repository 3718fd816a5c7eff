// Builds elements. Strings only ever become text nodes, so nothing that a user wrote is read as markup.

/** @typedef {Node | string | null | false} Child */
/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, String(value)));
  element.append(...children.filter((child) => child !== null && child !== false));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  // A saved chart is XML, which cannot hold control characters.
  const legal = children.map((it) => (typeof it === "string" ? it.replace(/[\p{Cc}\ufffe\uffff]/gu, " ") : it));
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, legal);
}

/** @param {string} text @param {() => void} act @param {Attributes} attributes */
export function button(text, act, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", act);
  return element;
}

/**
 * @param {string} label
 * @param {string[]} options
 * @param {number} chosen
 * @param {(index: number) => void} choose
 */
export function choice(label, options, chosen, choose) {
  const select = html("select", { "aria-label": label }, ...options.map((option) => html("option", {}, option)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => choose(select.selectedIndex));
  return html("label", { class: "choice" }, label, select);
}

/** @param {string} title @param {Child[]} children */
export function section(title, ...children) {
  const id = title.toLowerCase().replaceAll(" ", "-");
  return html("section", { id }, html("h2", {}, title), ...children);
}

/** @param {string} text */
export function note(text) {
  return html("p", { class: "note" }, text);
}

/**
 * Figures in large type, each with its name and a remark.
 * @param {[string, string, string][]} figures
 */
export function tiles(figures) {
  const parts = figures.map(([name, value, remark]) =>
    html("div", {}, html("dt", {}, name), html("dd", { class: "value" }, value), html("dd", {}, remark)),
  );
  return html("dl", { class: "tiles" }, ...parts);
}

/**
 * Calls `draw` once the element has a width, and whenever that changes.
 * @param {Element} element
 * @param {() => void} draw
 */
export function onWidth(element, draw) {
  let width = 0;
  const observer = new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    requestAnimationFrame(draw);
  });
  observer.observe(element);
}
