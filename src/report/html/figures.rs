//! The page's verdict, series and tables: the results under their own names, with every list bounded.

use serde::Serialize;
use serde_json::{Value, json};

use super::{MOST_FLOWS, clipped};
use crate::analysis::results::{FlowResults, ProcessResults, ReceiverResults};
use crate::analysis::{Details, FlowSeries, LossSite, Outage, Results};
use crate::medium::Model;
use crate::scenario::{Process, Reference, Scenario};

const MOST_ROWS: usize = 2000;
const MOST_SITES: usize = 200;
const MOST_MESSAGES: usize = 50;
const LONGEST_TEXT: usize = 4000;
const LONGEST_CELL: usize = 300;

pub fn of(scenario: &Scenario, results: &Results, details: &Details) -> Value {
    let warnings = scenario.warnings.iter().chain(&results.warnings);
    let series = details.flows.iter().zip(results.flows.keys());
    let reference = scenario.reference.as_ref();
    json!({
        "run": run(scenario, results),
        "invalid": list(&results.invalid, MOST_MESSAGES, |it| clipped(it, LONGEST_TEXT)),
        "warnings": list(warnings, MOST_MESSAGES, |it| clipped(it, LONGEST_TEXT)),
        "expectations": expectations(results),
        "failures": failures(scenario, results),
        "bin_s": details.bin.as_secs_f64(),
        "series": list(series, MOST_FLOWS, |(series, name)| flow_series(name, series)),
        "losses": list(&details.losses, MOST_SITES, |site| loss_site(scenario, site)),
        "outages": list(&details.outages, MOST_SITES, |it| outage(scenario, it)),
        "flows": list(&results.flows, MOST_ROWS, |(name, it)| flow(name, it)),
        "receivers": receivers(results),
        "nodes": list(&results.nodes, MOST_ROWS, |(name, it)| json!([name, it])),
        "processes": list(&scenario.processes, MOST_SITES, |it| process(it, results)),
        "reach": reach(results),
        "reference": reference.map(|it| published(scenario, results, it)),
        "host": results.host,
    })
}

/// The first `most` items as rows, and how many there were.
fn list<T, R: Serialize>(
    items: impl IntoIterator<Item = T>,
    most: usize,
    row: impl Fn(T) -> R,
) -> Value {
    let mut items = items.into_iter();
    let rows: Vec<_> = items.by_ref().take(most).map(row).collect();
    json!({ "total": rows.len() + items.count(), "rows": rows })
}

fn run(scenario: &Scenario, results: &Results) -> Value {
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "scenario": clipped(&results.scenario, LONGEST_CELL),
        // JavaScript's numbers would round a large one.
        "seed": results.seed.to_string(),
        "clock": results.clock,
        "engine": results.engine,
        "protocol": scenario.routing.as_ref().map(|it| it.name()),
        "wifi": matches!(scenario.medium.model, Model::Wifi(_)),
        "verdict": results.verdict,
        "interrupted": results.interrupted,
        "duration_s": results.duration_s,
        "delivery": results.delivery,
        "data_tx": results.data_tx,
        "control_tx": results.control_tx,
        "data_tx_per_delivery": results.data_tx_per_delivery,
        "control_tx_per_delivery": results.control_tx_per_delivery,
        "control_share": results.control_share,
        "multicast_efficiency": results.multicast_efficiency,
        "forwarding_group": results.forwarding_group,
        "storage_bytes": results.storage_bytes,
        "queue_drops": results.queue_drops,
        "link_changes": results.link_changes,
        "held": results.expectations.iter().filter(|it| it.held).count(),
        "allowed_lateness_ms": scenario.fidelity.lateness.as_secs_f64() * 1e3,
        "allowed_late_share": scenario.fidelity.late_share,
        "allowed_dropped_share": scenario.fidelity.dropped_share,
    })
}

/// Those that failed come first.
fn expectations(results: &Results) -> Value {
    let those = |held| (results.expectations.iter()).filter(move |it| it.held == held);
    list(those(false).chain(those(true)), MOST_ROWS, |it| {
        let during = it.during.as_ref().map(|span| format!(" during {span}"));
        json!({
            "that": clipped(&it.that, LONGEST_CELL) + &during.unwrap_or_default(),
            "value": it.value,
            "detail": it.detail.as_ref().map(|it| clipped(it, LONGEST_CELL)),
            "held": it.held,
        })
    })
}

fn failures(scenario: &Scenario, results: &Results) -> Value {
    let failed = results.processes.iter().flat_map(|(name, nodes)| {
        let failed = nodes.iter().filter(|(_, it)| it.failure.is_some());
        failed.map(move |(node, process)| (name, node, process))
    });
    list(failed, MOST_MESSAGES, |(name, node, process)| {
        failure(scenario, name, node, process)
    })
}

fn failure(scenario: &Scenario, name: &str, node: &str, process: &ProcessResults) -> Value {
    let declared = scenario.processes.iter().filter(|it| it.name == name);
    let mut commands = declared.flat_map(|it| &it.commands);
    let command = commands.find(|(on, _)| scenario.name_of(*on) == node);
    let log = &process.log_tail;
    json!({
        "name": name,
        "node": node,
        "command": command.map(|(_, it)| clipped(it, LONGEST_TEXT)),
        "failure": process.failure.as_ref().map(|it| clipped(it, LONGEST_TEXT)),
        "log_tail": log[log.ceil_char_boundary(log.len().saturating_sub(LONGEST_TEXT))..],
    })
}

fn process(process: &Process, results: &Results) -> Value {
    let ends = results.processes.get(&process.name).into_iter().flatten();
    json!({
        "name": process.name,
        "command": process.commands.first().map(|(_, it)| clipped(it, LONGEST_CELL)),
        "nodes": process.commands.len(),
        "failed": ends.filter(|(_, it)| it.failure.is_some()).count(),
    })
}

fn reach(results: &Results) -> Value {
    let pairs = results.reach.iter().flat_map(|(version, sources)| {
        sources.iter().flat_map(move |(source, targets)| {
            (targets.iter()).map(move |(target, found)| (version, source, target, found))
        })
    });
    list(pairs, MOST_ROWS, |pair| pair)
}

fn flow_series(name: &str, series: &FlowSeries) -> Value {
    let short = |value: &f64| (value * 1e4).round() / 1e4;
    let gapped = |all: &[Option<f64>]| Vec::from_iter(all.iter().map(|it| it.as_ref().map(short)));
    json!({
        "name": name,
        "owed": series.owed,
        "delivery_ratio": gapped(&series.delivery_ratio),
        "throughput_kbps": Vec::from_iter(series.throughput_kbps.iter().map(short)),
        "delay_ms": gapped(&series.delay_ms),
    })
}

fn loss_site(scenario: &Scenario, site: &LossSite) -> Value {
    let (_, first) = site.first;
    json!({
        "flow": scenario.flows[usize::from(first.flow)].name,
        "cause": site.blame.cause,
        "node": scenario.name_of(site.blame.node),
        "missed": site.missed,
        "first_s": first.sent.as_secs_f64(),
        "last_s": site.last.as_secs_f64(),
    })
}

fn outage(scenario: &Scenario, outage: &Outage) -> Value {
    json!({
        "flow": scenario.flows[usize::from(outage.flow)].name,
        "receiver": scenario.name_of(outage.receiver),
        "from": scenario.name_of(outage.broken.from),
        "to": scenario.name_of(outage.broken.to),
        "at_s": outage.broken.at.as_secs_f64(),
        "length_ms": outage.length.as_secs_f64() * 1e3,
    })
}

fn flow(name: &str, flow: &FlowResults) -> Value {
    json!({
        "name": name,
        "sent": flow.sent,
        "receivers": flow.receivers.len(),
        "delivery": flow.delivery,
    })
}

/// All of them in order if they fit, and otherwise those that did worst.
fn receivers(results: &Results) -> Value {
    let ratio = |it: &ReceiverResults| it.delivery.delivery_ratio.unwrap_or(f64::MAX);
    let keep_worst = |kept: &mut Vec<(&str, &str, &ReceiverResults)>| {
        kept.sort_by(|a, b| ratio(a.2).total_cmp(&ratio(b.2)));
        kept.truncate(MOST_ROWS);
    };
    let (mut kept, mut total) = (Vec::new(), 0);
    for (flow, found) in &results.flows {
        total += found.receivers.len();
        for (name, receiver) in &found.receivers {
            kept.push((flow.as_str(), name.as_str(), receiver));
            if kept.len() == 2 * MOST_ROWS {
                keep_worst(&mut kept);
            }
        }
    }
    if total > MOST_ROWS {
        keep_worst(&mut kept);
    }
    json!({ "total": total, "rows": kept })
}

fn published(scenario: &Scenario, results: &Results, reference: &Reference) -> Value {
    let node = scenario.name_of(reference.node);
    json!({
        "source": clipped(&reference.source, LONGEST_CELL),
        "node": node,
        "measured": results.nodes.get(node).map(|it| it.table),
        "control_kbps": reference.control_kbps,
        "unwanted_kbps": reference.unwanted_kbps,
        "data_kbps": reference.data_kbps,
    })
}
