// The top of the page: the verdict, every reason for it, and the main figures.

import { data } from "./data.js";
import { html, note, tiles } from "./dom.js";
import { brief, counted, cutNote, fixed, percent, quantity } from "./format.js";
import { codeColumn, figureColumn, table, textColumn } from "./table.js";

/** @import { Failure, List } from "./data.js" */

const VERDICTS = { pass: "✓ Pass", fail: "✕ Fail", invalid: "! Invalid" };

function verdictReasons() {
  const { run, expectations, failures } = data;
  const reasons = [
    run.verdict === "invalid" && "The host could not keep up, so the figures say nothing about the network.",
    run.interrupted && `The run was interrupted at ${fixed(run.duration_s, 1)} s.`,
    failures.total > 0 && `${counted(failures.total, "process", "processes")} ended otherwise than declared.`,
    expectations.total > 0 && `${fixed(run.held)} of ${counted(expectations.total, "expectation")} held.`,
    expectations.total === 0 && "The scenario has no expectations.",
  ];
  return reasons.filter(Boolean).join(" ");
}

function runFacts() {
  const { run, nodes } = data;
  const facts = [
    counted(nodes.total, "node"),
    `${brief(Number(run.duration_s.toFixed(3)))} s`,
    run.protocol ?? "no routing protocol",
    run.wifi ? "shared wifi channel" : "independent links",
    run.clock === "virtual" ? "virtual clock" : `real clock, ${run.engine} engine`,
    `seed ${run.seed}`,
  ];
  return html("p", { class: "facts" }, facts.join(" · "));
}

/** @param {string} title @param {List<string>} list */
function messages(title, list) {
  const items = list.rows.map((text) => html("li", {}, text));
  const cut = cutNote(list);
  return (
    list.total > 0 &&
    html(
      "div",
      { class: "card alert invalid" },
      html("h3", {}, title),
      html("ul", {}, ...items),
      cut !== "" && note(cut),
    )
  );
}

/** @param {Failure} process @param {number} index */
function failedProcess({ name, node, command, failure, log_tail }, index) {
  const summary = html("summary", {}, html("b", {}, `Process ${name} in ${node}: `), failure);
  const log = log_tail === "" ? note("Its log is empty.") : html("pre", { tabindex: 0 }, log_tail);
  const parts = [command !== null && html("p", {}, html("code", {}, command)), log, note(`logs/${node}/${name}.log`)];
  return html("details", { class: "card alert fail", ...(index < 3 && { open: "" }) }, summary, ...parts);
}

/**
 * Rounded, but never so far that a value looks like a bound that it is not.
 * @param {number} value
 */
function measured(value) {
  const rounded = Number(value.toPrecision(6));
  const bounds = data.expectations.rows.map(({ that }) => Number(that.split(/[<>=]/).at(-1)));
  return brief(value, bounds.includes(rounded) ? 17 : 6);
}

function expectationTable() {
  const { rows } = data.expectations;
  const result = textColumn("Result", (text) =>
    text === "held" ? html("span", { class: "mark pass" }, "✓ held") : html("span", { class: "mark fail" }, "✕ failed"),
  );
  const cells = rows.map((it) => [it.held ? "held" : "failed", it.that, it.value, it.detail ?? ""]);
  const unmeasured = rows.some((it) => it.value === null) ? "An expectation with nothing to measure fails. " : "";
  const columns = [result, codeColumn("Expectation"), figureColumn("Measured", measured)];
  if (rows.some((it) => it.detail !== null)) columns.push(textColumn("Detail", (text) => html("p", {}, text)));
  return table(
    "Expectations",
    columns,
    cells.map((row) => row.slice(0, columns.length)),
    unmeasured + cutNote(data.expectations),
  );
}

function mainFigures() {
  const { delivery, data_tx_per_delivery, control_tx_per_delivery } = data.run;
  return tiles([
    ["Delivery", percent(delivery.delivery_ratio), `${fixed(delivery.received)} of ${fixed(delivery.owed)} owed`],
    ["Where a path existed", percent(delivery.reachable_delivery_ratio), counted(data.run.link_changes, "link change")],
    ["Throughput", quantity(delivery.throughput_kbps, "kb/s"), "at the mean receiver"],
    ["Mean delay", quantity(delivery.delay_ms.mean, "ms"), `p99 ${quantity(delivery.delay_ms.p99, "ms")}`],
    ["Data frames a delivery", fixed(data_tx_per_delivery, 2), `and ${fixed(control_tx_per_delivery, 2)} of control`],
  ]);
}

export function verdictSection() {
  const { scenario, verdict } = data.run;
  const cut = cutNote(data.failures);
  return html(
    "section",
    { id: "verdict" },
    html("div", {}, html("h1", {}, scenario), runFacts()),
    html(
      "p",
      { class: `verdict ${verdict}` },
      html("strong", {}, VERDICTS[verdict]),
      html("span", {}, verdictReasons()),
    ),
    messages("Why the result is invalid", data.invalid),
    ...data.failures.rows.map(failedProcess),
    cut !== "" && note(cut),
    expectationTable(),
    messages("Warnings", data.warnings),
    data.flows.total > 0 && mainFigures(),
  );
}
