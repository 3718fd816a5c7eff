// Why deliveries were missed, where, and how long each broken link cut a receiver off.

import { barChart } from "./chart.js";
import { data } from "./data.js";
import { note, section } from "./dom.js";
import { cutNote } from "./format.js";
import { timeColumn } from "./replay.js";
import { numberColumn, table, textColumn } from "./table.js";

/** @type {Record<string, string>} */
const CAUSES = {
  no_path: "No path existed",
  collision: "Collision",
  queue_overflow: "Queue overflow",
  link_loss: "Link loss",
  retries_used_up: "Retries used up",
  not_relayed: "Heard but not relayed",
  in_flight: "In flight at the end",
  unknown: "Sent but not heard",
};

function causeChart() {
  const causes = Object.entries(data.run.delivery.losses).filter(([, count]) => count > 0);
  if (causes.length === 0) return note("No delivery was missed.");
  causes.sort((a, b) => b[1] - a[1]);
  return barChart(
    "Missed deliveries",
    ["Cause", "Missed"],
    causes.map(([cause, count]) => [CAUSES[cause] ?? cause, count]),
  );
}

function siteTable() {
  const columns = [
    ...["Cause", "At node", "Flow"].map((it) => textColumn(it)),
    numberColumn("Missed"),
    timeColumn("First (s)"),
    timeColumn("Last (s)"),
  ];
  const rows = data.losses.rows.map((it) => [
    CAUSES[it.cause] ?? it.cause,
    it.node,
    it.flow,
    it.missed,
    it.first_s,
    it.last_s,
  ]);
  return table(
    "Where they were lost",
    columns,
    rows,
    cutNote(data.losses, "worst", "manetlab explain tells of the rest"),
  );
}

function outageTable() {
  const columns = [
    ...["Broken link", "Receiver", "Flow"].map((it) => textColumn(it)),
    timeColumn("At (s)"),
    numberColumn("Outage (ms)"),
  ];
  const rows = data.outages.rows.map((it) => [`${it.from} -> ${it.to}`, it.receiver, it.flow, it.at_s, it.length_ms]);
  const cut = rows.length < data.outages.total ? `These are the longest ${rows.length}.` : "";
  return table("Outages after link breaks", columns, rows, cut);
}

export function lossSection() {
  if (data.flows.total === 0) return null;
  const blind = data.run.delivery.losses.unknown > 0;
  const why = 'The kernel engine does not say why a frame was not heard; medium.engine = "user" does.';
  return section("Losses", causeChart(), blind && note(why), siteTable(), outageTable());
}
