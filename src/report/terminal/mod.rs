//! A run's results as a screenful of plain text, however many nodes it has.

pub mod captures;
pub mod explanation;
pub mod format;
pub mod paper;
mod verdict;

use std::cmp::Reverse;
use std::path::Path;

use self::format::{causes, columns, fixed, inert, listed, page, percent, words};
use crate::analysis::Results;
use crate::analysis::results::{Delivery, NodeResults};
use crate::scenario::Scenario;
use crate::trace::{Clock, Engine};

const MOST_RECEIVERS: usize = 10;
const MOST_NAMES: usize = 6;

/// The text for `results`, whose run folder is `folder`. It ends in a newline.
pub fn render(results: &Results, scenario: &Scenario, folder: &Path) -> String {
    page([
        vec![heading(results)],
        paper::block(results, scenario),
        delivery(results),
        network(results),
        verdict::expectations(results, scenario, folder),
        verdict::failed_processes(results, folder),
        verdict::closing(results, folder),
    ])
}

fn heading(results: &Results) -> String {
    let how = match (results.clock, results.engine) {
        (Clock::Virtual, _) => "virtual clock",
        (Clock::Real, Engine::Kernel) => "real clock, kernel engine",
        (Clock::Real, Engine::User) => "real clock, user engine",
    };
    format!(
        "{}: {} nodes, {} s, seed {}, {how}",
        inert(&results.scenario),
        results.nodes.len(),
        (results.duration_s * 1000.0).round() / 1000.0,
        results.seed
    )
}

/// Every receiver if they are few, and otherwise those that did worst.
fn delivery(results: &Results) -> Vec<String> {
    let mut receivers: Vec<_> = (results.flows.iter())
        .flat_map(|(flow, found)| found.receivers.iter().map(move |receiver| (flow, receiver)))
        .collect();
    let mut title = "Delivery".to_owned();
    let count = receivers.len();
    if count == 0 {
        return Vec::new();
    } else if count > MOST_RECEIVERS {
        let ratio = |delivery: &Delivery| delivery.delivery_ratio.unwrap_or(f64::MAX);
        receivers.sort_by(|(_, a), (_, b)| ratio(&a.1.delivery).total_cmp(&ratio(&b.1.delivery)));
        receivers.truncate(MOST_RECEIVERS / 2);
        title += &format!(" (the worst {} of {count} receivers)", receivers.len());
    }
    let head = words(&[
        "flow", "to", "received", "delivery", "dups", "kb/s", "delay ms", "p99 ms", "gap ms",
    ]);
    let rows = receivers.into_iter().map(|(flow, (name, receiver))| {
        let gap = fixed(receiver.longest_gap_ms, 0);
        delivery_row([flow, name], &receiver.delivery, gap)
    });
    let all = (count > 1).then(|| delivery_row(["all", ""], &results.delivery, String::new()));
    let table = columns([head].into_iter().chain(rows).chain(all), 2);
    [title].into_iter().chain(table).collect()
}

fn delivery_row([flow, receiver]: [&str; 2], delivery: &Delivery, gap: String) -> Vec<String> {
    vec![
        flow.to_owned(),
        receiver.to_owned(),
        format!("{}/{}", delivery.received, delivery.owed),
        percent(delivery.delivery_ratio),
        delivery.duplicates.to_string(),
        fixed(delivery.throughput_kbps, 2),
        fixed(delivery.delay_ms.mean, 2),
        fixed(delivery.delay_ms.p99, 2),
        gap,
    ]
}

fn network(results: &Results) -> Vec<String> {
    let relays = busiest(results, |node| node.relayed);
    let lines = [
        ("Relays", Some(relays.unwrap_or_else(|| "none".to_owned()))),
        ("Frames sent", Some(frames(results))),
        ("Queue drops", busiest(results, |node| node.queue_drops)),
        (
            "Malformed",
            busiest(results, |it| it.malformed.unwrap_or(0)),
        ),
        ("Missed", missed(&results.delivery)),
        ("Link changes", link_changes(results)),
        (
            "Host",
            (results.clock == Clock::Real).then(|| host(results)),
        ),
    ];
    let line = |(label, text): (&str, Option<String>)| Some(format!("{label:<14}{}", text?));
    lines.into_iter().filter_map(line).collect()
}

/// The nodes with the highest `count`, unless it is 0 for all.
fn busiest(results: &Results, count: fn(&NodeResults) -> u64) -> Option<String> {
    let counts = results.nodes.iter().map(|(name, node)| (name, count(node)));
    let mut counts: Vec<_> = counts.filter(|&(_, count)| count > 0).collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let shown = counts.iter().map(|(name, n)| format!("{name} ({n})"));
    (!counts.is_empty()).then(|| listed(shown, MOST_NAMES))
}

fn frames(results: &Results) -> String {
    let sent = format!("{} data, {} control", results.data_tx, results.control_tx);
    match (results.data_tx_per_delivery).zip(results.control_tx_per_delivery) {
        Some((data, control)) => format!("{sent}; {data:.2} and {control:.2} for each delivery"),
        None => sent,
    }
}

fn missed(delivery: &Delivery) -> Option<String> {
    let missed = delivery.owed - delivery.received;
    (missed > 0).then(|| format!("{missed}: {}", causes(&delivery.losses)))
}

fn link_changes(results: &Results) -> Option<String> {
    let outage = results.delivery.outage_ms.max;
    let outage = outage.map(|longest| format!("; longest outage after a break {longest:.0} ms"));
    (results.link_changes > 0)
        .then(|| format!("{}{}", results.link_changes, outage.unwrap_or_default()))
}

fn host(results: &Results) -> String {
    let host = &results.host;
    format!(
        "setup {:.3} s, teardown {:.3} s, lateness p99 {:.2} ms, {} frames dropped",
        host.setup_s, host.teardown_s, host.lateness_ms.p99, host.dropped
    )
}
