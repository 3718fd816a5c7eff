// Delivery, throughput and delay over time, for a few flows at once and over a chosen interval.

import { lineChart } from "./chart.js";
import { data } from "./data.js";
import { choice, html, note, section } from "./dom.js";
import { brief, cutNote } from "./format.js";

/** @import { Figure, Series } from "./data.js" */
/** @typedef {(flow: Series, bin: number) => [Figure, number]} Measure A bin's value, and its weight in a mean. */

const LINES = 5;
/** With fewer datagrams in an interval, a chart shows their timing and not the network. */
const ENOUGH_DATAGRAMS = 3.5;
const MOST_INTERVALS = 120;

/** @type {[string, string, Measure][]} */
const MEASURES = [
  ["Delivery ratio", "%", (flow, bin) => [100 * Number(flow.delivery_ratio[bin]), flow.owed[bin]]],
  ["Mean throughput", "kb/s", throughputOf],
  ["Mean delay", "ms", (flow, bin) => [flow.delay_ms[bin], flow.owed[bin] * Number(flow.delivery_ratio[bin])]],
];

/**
 * The run may end part of the way through its last bin.
 * @type {Measure}
 */
function throughputOf(flow, bin) {
  const share = Math.min(1, data.run.duration_s / data.bin_s - bin);
  return share > 0 ? [flow.throughput_kbps[bin] / share, share] : [null, 0];
}

/**
 * @param {Series} flow
 * @param {Measure} measure
 * @param {number} joined How many bins make an interval.
 */
function intervalMeans(flow, measure, joined) {
  return Array.from({ length: Math.ceil(flow.owed.length / joined) }, (_, interval) => {
    let [sum, weights] = [0, 0];
    for (let bin = interval * joined; bin < Math.min(flow.owed.length, (interval + 1) * joined); bin++) {
      const [value, weight] = measure(flow, bin);
      [sum, weights] = [sum + Number(value) * weight, weights + weight];
    }
    return weights > 0 ? Number((sum / weights).toPrecision(6)) : null;
  });
}

/** How many bins it takes for the median of the first flows to send enough. */
function binsForEnough() {
  const needs = data.series.rows.slice(0, LINES).map(({ owed }, index) => {
    const active = owed.map(Boolean);
    const span = active.lastIndexOf(true) - active.indexOf(true) + 1;
    return (ENOUGH_DATAGRAMS * span) / Math.max(1, data.flows.rows[index].sent);
  });
  const median = needs.sort((a, b) => a - b)[needs.length >> 1];
  return Math.max(median, data.series.rows[0].owed.length / MOST_INTERVALS);
}

/** @param {Series[]} flows */
function pageTitle(flows) {
  return flows.length > 1 ? `${flows[0].name} to ${flows[flows.length - 1].name}` : flows[0].name;
}

export function seriesSection() {
  const { rows } = data.series;
  if (rows.length === 0) return null;
  const pages = Array.from({ length: Math.ceil(rows.length / LINES) }, (_, page) =>
    rows.slice(page * LINES, (page + 1) * LINES),
  );
  const joins = [1, 2, 5, 10, 20].filter((bins) => bins === 1 || rows[0].owed.length / bins >= 10);
  let [flows, joined] = [pages[0], joins.find((bins) => bins >= binsForEnough()) ?? joins[joins.length - 1]];
  const charts = MEASURES.map(([title, unit, measure]) =>
    lineChart(() => {
      const lines = flows.map((flow) => ({ name: flow.name, values: intervalMeans(flow, measure, joined) }));
      return { title, unit, bin_s: data.bin_s * joined, lines };
    }),
  );
  const show = (/** @type {Series[]} */ page, /** @type {number} */ bins) => {
    [flows, joined] = [page, bins];
    charts.forEach((chart) => chart.draw());
  };
  const intervals = joins.map((bins) => `${brief(bins * data.bin_s)} s`);
  const choices = [
    choice("Interval", intervals, joins.indexOf(joined), (index) => show(flows, joins[index])),
    pages.length > 1 && choice("Flows", pages.map(pageTitle), 0, (index) => show(pages[index], joined)),
  ];
  const timing = "Delivery and delay count a datagram when it was sent, and throughput when it arrived.";
  const remark = note(`${timing} ${cutNote(data.series, "first", "the tables have more flows")}`);
  return section("Over time", html("div", { class: "choices" }, ...choices), ...charts.map((it) => it.element), remark);
}
