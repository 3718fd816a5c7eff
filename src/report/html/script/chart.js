// Line and bar charts in SVG. Each holds its own title, legend and axes, so that a saved one is whole.

import { data, endMs, playhead } from "./data.js";
import { html, onWidth, svg } from "./dom.js";
import { brief, fixed, percent, quantity, roundStep, shortened } from "./format.js";
import { csvButton, svgButton } from "./save.js";

/** @import { Figure } from "./data.js" */
/** @import { Cell } from "./save.js" */
/**
 * @typedef {object} Plot
 * @property {string} title
 * @property {string} unit
 * @property {number} bin_s
 * @property {{ name: string, values: Figure[] }[]} lines
 */
/** @typedef {{ left: number, right: number, top: number, bottom: number }} Box */

/** A generous width for a letter of a label, in pixels. */
const LETTER = 7;
const PLOT_HEIGHT = 130;

/** @param {string} text @param {number} x @param {number} y */
function chartText(text, x, y, anchor = "start", kind = "") {
  return svg("text", { x: x.toFixed(1), y: y.toFixed(1), "text-anchor": anchor, class: kind }, text);
}

/**
 * @param {string} title
 * @param {number} width
 * @param {number} height
 * @param {SVGElement[]} parts
 */
function sheet(title, width, height, parts) {
  const attributes = { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title };
  const ground = svg("rect", { width, height, class: "ground" });
  return svg("svg", attributes, ground, chartText(title, 16, 27, "start", "title"), ...parts);
}

/**
 * @param {string} title
 * @param {HTMLElement} holder
 * @param {() => Cell[][]} rows
 * @param {HTMLElement[]} below
 */
function chartCard(title, holder, rows, ...below) {
  const tools = html("div", { class: "tools" }, svgButton(title, holder), csvButton(title, rows));
  return html("figure", { class: "card chart" }, tools, holder, ...below);
}

/** @param {number} most @param {number} step */
function ticks(most, step) {
  return Array.from({ length: Math.floor(most / step + 1e-9) + 1 }, (_, index) => index * step);
}

/** @param {Box} box @param {number} ms */
function timeX(box, ms) {
  return box.left + ((box.right - box.left) * ms) / endMs;
}

/**
 * The keys of the lines in as many rows as they need, and where those end.
 * @param {Plot} plot
 * @param {number} width
 */
function chartLegend(plot, width) {
  let [x, y] = [16, 48];
  const parts = plot.lines.flatMap((line, index) => {
    const name = shortened(line.name, 24);
    const room = 42 + name.length * LETTER;
    if (x + room > width) [x, y] = [16, y + 18];
    const key = [svg("path", { d: `M${x} ${y - 4}h22`, class: `line line-${index}` }), chartText(name, x + 28, y)];
    x += room;
    return key;
  });
  return { parts, bottom: y };
}

/** @param {Box} box */
function timeAxis(box) {
  const step = roundStep(endMs / Math.max(2, (box.right - box.left) / 70));
  const marks = ticks(endMs, step).flatMap((ms) => [
    svg("path", { d: `M${timeX(box, ms)} ${box.bottom}v4`, class: "axis" }),
    chartText(brief(ms / 1000), timeX(box, ms), box.bottom + 17, "middle"),
  ]);
  const line = svg("path", { d: `M${box.left} ${box.bottom}H${box.right}`, class: "axis" });
  return [line, ...marks, chartText("Time (s)", (box.left + box.right) / 2, box.bottom + 33, "middle")];
}

/** @param {Plot} plot @param {Box} box */
function valueAxis(plot, box) {
  const highest = plot.unit === "%" ? 100 : Math.max(...plot.lines.flatMap((it) => it.values.map(Number))) || 1;
  const step = plot.unit === "%" ? 25 : roundStep(highest / 5);
  const most = Math.ceil(highest / step) * step;
  const y = (/** @type {number} */ value) => box.bottom - (PLOT_HEIGHT * value) / most;
  const marks = ticks(most, step).flatMap((value) => [
    svg("path", { d: `M${box.left} ${y(value)}H${box.right}`, class: "rule" }),
    chartText(value >= 1e5 ? `${brief(value / 1000)}k` : brief(value), box.left - 7, y(value) + 4, "end"),
  ]);
  const unit = chartText(plot.unit, 0, 0, "middle");
  unit.setAttribute("transform", `translate(22 ${box.top + PLOT_HEIGHT / 2}) rotate(-90)`);
  return { parts: [...marks, unit], y };
}

/**
 * A line and as much of its text as fits for each event, or only a notch when there are many.
 * @param {Box} box
 */
function eventMarks(box) {
  const { events } = data.replay;
  const places = events.map((event) => Math.round(timeX(box, event.ms)));
  const distinct = [...new Set(places)];
  const length = distinct.length > 24 ? 8 : PLOT_HEIGHT + 16;
  return distinct.flatMap((x, index) => {
    const texts = events.filter((_, at) => places[at] === x).map((event) => event.text);
    const letters = Math.floor(((distinct[index + 1] ?? box.right + 20) - x - 6) / LETTER);
    const tip = svg("title", {}, shortened(texts.join("; "), 300));
    const line = svg("path", { d: `M${x} ${box.top - 16}v${length}`, class: "event" }, tip);
    return letters < 5 ? [line] : [line, chartText(shortened(texts.join("; "), letters), x + 4, box.top - 7)];
  });
}

/**
 * A level step for each bin, since a slope would show a change before it happened. No value leaves a gap.
 * @param {Figure[]} values
 * @param {(bin: number) => number} x
 * @param {(value: number) => number} y
 */
function linePath(values, x, y) {
  const steps = values.map((value, bin) => {
    if (value === null) return "";
    const start = (values[bin - 1] ?? null) === null ? `M${x(bin).toFixed(1)} ` : "V";
    return `${start}${y(value).toFixed(1)}H${x(bin + 1).toFixed(1)}`;
  });
  return steps.join("");
}

/** @param {Plot} plot @param {number} width @param {SVGElement} cursor */
function drawPlot(plot, width, cursor) {
  const legend = chartLegend(plot, width);
  const top = legend.bottom + (data.replay.events.length > 0 ? 34 : 18);
  const box = { left: 72, right: width - 24, top, bottom: top + PLOT_HEIGHT };
  const { parts, y } = valueAxis(plot, box);
  const edge = (/** @type {number} */ bin) => timeX(box, Math.min(endMs, bin * plot.bin_s * 1000));
  const lines = plot.lines.map((it, index) =>
    svg("path", { d: linePath(it.values, edge, y), class: `line line-${index}` }),
  );
  const all = [...legend.parts, ...parts, ...timeAxis(box), ...eventMarks(box), ...lines, cursor];
  return { box, picture: sheet(plot.title, width, box.bottom + 42, all) };
}

/** @param {Plot} plot @param {number} ms */
function readout(plot, ms) {
  const bin = Math.floor(Math.min(ms, endMs - 1) / 1000 / plot.bin_s);
  const show = (/** @type {Figure} */ it) => (plot.unit === "%" ? percent(it && it / 100) : quantity(it, plot.unit));
  const values = plot.lines.map((line) => `${line.name} ${show(line.values[bin] ?? null)}`);
  return `At ${fixed(ms / 1000, 1)} s: ${values.join(" · ")}`;
}

/** @param {Plot} plot @returns {Cell[][]} */
function plotRows(plot) {
  const start = (/** @type {number} */ bin) => Number((bin * plot.bin_s).toFixed(3));
  const rows = plot.lines[0].values.map((_, bin) => [start(bin), ...plot.lines.map((line) => line.values[bin])]);
  return [["Start (s)", ...plot.lines.map((line) => `${line.name} (${plot.unit})`)], ...rows];
}

/**
 * Its cursor follows the pointer, or else the replay; a click moves the replay.
 * @param {() => Plot} plot
 */
export function lineChart(plot) {
  const [holder, caption, cursor] = [html("div"), html("figcaption"), svg("path", { class: "cursor" })];
  let shown = plot();
  let box = { left: 0, right: 1, top: 0, bottom: 0 };
  const point = (ms = playhead.ms) => {
    cursor.setAttribute("d", `M${timeX(box, ms)} ${box.top}V${box.bottom}`);
    caption.textContent = readout(shown, ms);
  };
  const draw = () => {
    shown = plot();
    const drawn = drawPlot(shown, holder.clientWidth, cursor);
    box = drawn.box;
    holder.replaceChildren(drawn.picture);
    point();
  };
  holder.addEventListener("pointermove", (event) => point(timeUnder(event, holder, box)));
  holder.addEventListener("pointerleave", () => point());
  holder.addEventListener("click", (event) => playhead.seek(timeUnder(event, holder, box)));
  playhead.followers.push(point);
  onWidth(holder, draw);
  return { element: chartCard(shown.title, holder, () => plotRows(shown), caption), draw };
}

/** @param {MouseEvent} event @param {Element} holder @param {Box} box */
function timeUnder(event, holder, box) {
  const share = (event.clientX - holder.getBoundingClientRect().left - box.left) / (box.right - box.left);
  return endMs * Math.min(1, Math.max(0, share));
}

/**
 * Counts, each with its share of their sum.
 * @param {string} title
 * @param {string[]} heads
 * @param {[string, number][]} bars
 */
export function barChart(title, heads, bars) {
  const holder = html("div");
  const sum = bars.reduce((total, [, count]) => total + count, 0);
  const most = Math.max(...bars.map(([, count]) => count));
  onWidth(holder, () => {
    const width = holder.clientWidth;
    const parts = bars.flatMap(([name, count], index) => [
      chartText(name, 16, 60 + index * 40, "start", "strong"),
      chartText(`${fixed(count)} (${percent(count / sum)})`, width - 16, 60 + index * 40, "end"),
      svg("rect", {
        x: 16,
        y: 66 + index * 40,
        width: Math.max(2, ((width - 32) * count) / most),
        height: 10,
        rx: 2,
        class: "bar",
      }),
    ]);
    holder.replaceChildren(sheet(title, width, 54 + bars.length * 40, parts));
  });
  return chartCard(title, holder, () => [heads, ...bars]);
}
