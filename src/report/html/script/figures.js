// The tables of results, and how well the host kept up.

import { data } from "./data.js";
import { note, section, tiles } from "./dom.js";
import { brief, cutNote, fixed, quantity } from "./format.js";
import { eventTable } from "./replay.js";
import { codeColumn, figureColumn, numberColumn, shareColumn, table, textColumn } from "./table.js";

/** @import { Delivery, Usage } from "./data.js" */

/** @type {[string, keyof Usage][]} */
const USAGE_ROWS = [
  ["Control overhead", "control_kbps"],
  ["Unwanted streams", "unwanted_kbps"],
  ["Effective data", "data_kbps"],
  ["Total", "total_kbps"],
  ["Repeats (not in total)", "repeat_kbps"],
];
const DELIVERY_COLUMNS = [
  numberColumn("Owed"),
  numberColumn("Received"),
  shareColumn("Delivery ratio"),
  shareColumn("Where reachable"),
  numberColumn("Duplicates"),
  numberColumn("Throughput (kb/s)", 2),
  numberColumn("Mean delay (ms)", 2),
  numberColumn("p99 delay (ms)", 2),
  numberColumn("Hops", 2),
];

/** @param {Delivery} it */
function deliveryCells(it) {
  const ratios = [it.delivery_ratio, it.reachable_delivery_ratio];
  return [
    it.owed,
    it.received,
    ...ratios,
    it.duplicates,
    it.throughput_kbps,
    it.delay_ms.mean,
    it.delay_ms.p99,
    it.hops,
  ];
}

/**
 * The first receivers, or with none the first nodes, and then what was published.
 * @returns {[string, Usage][]}
 */
function usageColumns() {
  const { reference } = data;
  const receivers = new Set(data.receivers.rows.map(([, name]) => name));
  const receiving = data.nodes.rows.filter(([name]) => receivers.has(name));
  const nodes = (receiving.length > 0 ? receiving : data.nodes.rows).filter(([name]) => name !== reference?.node);
  /** @type {[string, Usage][]} */
  const own = nodes.slice(0, reference ? 1 : 3).map(([name, node]) => [name, node.table]);
  if (!reference) return own;
  const total_kbps = reference.control_kbps + reference.unwanted_kbps + reference.data_kbps;
  return [...own, [reference.node, reference.measured], ["Published", { ...reference, total_kbps, repeat_kbps: null }]];
}

function usageTable() {
  const shown = usageColumns();
  const columns = shown.flatMap(([name]) => [numberColumn(`${name} (kb/s)`, 2), shareColumn(`${name} share`, 2)]);
  const rows = USAGE_ROWS.map(([title, key]) => {
    const share = (/** @type {Usage} */ it) =>
      key !== "repeat_kbps" && it.total_kbps ? Number(it[key]) / it.total_kbps : null;
    return [title, ...shown.flatMap(([, usage]) => [usage[key], share(usage)])];
  });
  const span = data.flows.total > 0 ? " while flows were active" : "";
  const source = data.reference
    ? ` Published figures, to compare with ${data.reference.node}: ${data.reference.source}`
    : "";
  return table("Sent and heard", [textColumn("Traffic"), ...columns], rows, `In IP bytes${span}.${source}`);
}

function flowTable() {
  const rows = data.flows.rows.map((it) => [it.name, it.sent, it.receivers, ...deliveryCells(it.delivery)]);
  const columns = [textColumn("Flow"), numberColumn("Sent"), numberColumn("Receivers"), ...DELIVERY_COLUMNS];
  return table("Flows", columns, rows, cutNote(data.flows));
}

function receiverTable() {
  const rows = data.receivers.rows.map(([flow, name, it]) => [flow, name, ...deliveryCells(it), it.longest_gap_ms]);
  const columns = [textColumn("Flow"), textColumn("Receiver"), ...DELIVERY_COLUMNS, numberColumn("Longest gap (ms)")];
  return table("Receivers", columns, rows, cutNote(data.receivers, "worst"));
}

/** A column with no value in it is left out. */
function nodeTable() {
  const counts = ["Data frames", "Relayed", "Control frames", "Queue drops", "Tables (bytes)"].map((it) =>
    numberColumn(it),
  );
  const rates = ["Control", "Unwanted", "Data", "Total", "Repeats"].map((it) => numberColumn(`${it} (kb/s)`, 2));
  const columns = [textColumn("Node"), textColumn("Label"), ...counts, numberColumn("Airtime (s)", 3), ...rates];
  const rows = data.nodes.rows.map(([name, it], node) => {
    const frames = [it.data_tx, it.relayed, it.control_tx, it.queue_drops];
    const usage = USAGE_ROWS.map(([, key]) => it.table[key]);
    return [name, data.replay.labels[node] ?? null, ...frames, it.storage_bytes, it.airtime_s, ...usage];
  });
  const used = columns.map((_, index) => rows.some((row) => row[index] !== null));
  const kept = rows.map((row) => row.filter((_, index) => used[index]));
  return table(
    "Nodes",
    columns.filter((_, index) => used[index]),
    kept,
    cutNote(data.nodes),
  );
}

function networkTable() {
  const { run } = data;
  const rows = [
    ["Data frames sent", run.data_tx],
    ["Control frames sent", run.control_tx],
    ["Control share of the channel (%)", run.control_share && run.control_share * 100],
    ["Relays in the mean second", run.forwarding_group.mean],
    ["Relays in the busiest second", run.forwarding_group.max],
    ["Multicast efficiency, by transmissions", run.multicast_efficiency.fgmp],
    ["Multicast efficiency, by nodes on the routes", run.multicast_efficiency.affinity],
    ["Path stretch", run.delivery.stretch],
    ["Mean size of a daemon's tables (bytes)", run.storage_bytes],
    ["Queue drops", run.queue_drops],
    ["Link changes", run.link_changes],
  ];
  const columns = [textColumn("Figure"), figureColumn("Value", (value) => brief(value, 4))];
  return table(
    "Whole network",
    columns,
    rows.filter(([, value]) => value !== null),
  );
}

function reachTable() {
  const names = ["IP", "From", "To"].map((it) => textColumn(it));
  const columns = [
    ...names,
    numberColumn("Converged (s)", 2),
    numberColumn("Longest outage (s)", 2),
    shareColumn("Reachable"),
  ];
  const rows = data.reach.rows.map(([version, from, to, it]) => [
    version,
    from,
    to,
    it.converged_s,
    it.longest_outage_s,
    it.reachable_ratio,
  ]);
  return table("Probed pairs", columns, rows, cutNote(data.reach));
}

function processTable() {
  const rows = data.processes.rows.map((it) => [it.name, it.command, it.nodes, it.failed]);
  const columns = [
    textColumn("Process"),
    codeColumn("Command in its first node"),
    numberColumn("Nodes"),
    numberColumn("Failed"),
  ];
  return table("Processes", columns, rows, cutNote(data.processes));
}

export function tableSection() {
  return section(
    "Tables",
    usageTable(),
    flowTable(),
    receiverTable(),
    nodeTable(),
    networkTable(),
    reachTable(),
    processTable(),
    eventTable(),
  );
}

export function hostSection() {
  const { run, host } = data;
  const { p50, p99, max } = host.lateness_ms;
  const share = (/** @type {number} */ it) => `${brief(it * 100)}%`;
  const limits =
    `A run is invalid if more than ${share(run.allowed_late_share)} of its work is over ${brief(run.allowed_lateness_ms)} ms late, ` +
    `or if the harness loses more than ${share(run.allowed_dropped_share)} of the frames.`;
  const figures = tiles([
    ["Lateness, p99", quantity(p99, "ms"), `median ${quantity(p50, "ms")}, worst ${quantity(max, "ms")}`],
    ["Frames dropped", fixed(host.dropped), "by the harness, not the model"],
    ["Set-up", `${fixed(host.setup_s, 3)} s`, "until every node was ready"],
    ["Teardown", `${fixed(host.teardown_s, 3)} s`, "until everything was removed"],
  ]);
  const virtual = "The virtual clock waits for the host, so the host's speed cannot change the result.";
  return section("Host fidelity", figures, note(run.clock === "virtual" ? virtual : limits));
}
