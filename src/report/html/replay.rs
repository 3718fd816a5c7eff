//! What the replay plays: motion, links, roles and events, in milliseconds and centimetres.

use std::net::Ipv4Addr;

use serde::Serialize;

use super::{MOST_FLOWS, clipped};
use crate::analysis::{Details, LinkHistory, Results};
use crate::mobility::{Layout, Path, Waypoint};
use crate::node::NodeId;
use crate::scenario::{Event, Scenario, Verb};
use crate::traffic::Flow;
use crate::units::Time;

const MOST_POINTS: usize = 150_000;
const MOST_EVENTS: usize = 5000;
const LONGEST_LABEL: usize = 100;

/// A time, x and y.
type Corner = [i64; 3];

#[derive(Serialize)]
pub struct Replay<'a> {
    names: &'a [String],
    labels: Vec<Option<String>>,
    /// Motion and links are exact at every multiple of this.
    step_ms: u64,
    tracks: Vec<Vec<Corner>>,
    /// Each node that comes or goes, with the two times.
    visits: Vec<(NodeId, u64, u64)>,
    range_m: Option<f64>,
    /// From, to, whether it stands for both directions, and its flips.
    links: Vec<(NodeId, NodeId, u8, &'a [u64])>,
    links_one_in: u64,
    /// A set of nodes for each bin.
    relays: Vec<String>,
    flows: Vec<Roles>,
    events: Vec<Mark>,
    event_count: usize,
}

#[derive(Serialize)]
struct Roles {
    group: Option<Ipv4Addr>,
    senders: String,
    receivers: String,
}

#[derive(Serialize)]
struct Mark {
    ms: u64,
    text: String,
    /// The verb, its node and its group, if it changes how the node is drawn.
    change: Option<(&'static str, NodeId, Option<Ipv4Addr>)>,
}

impl<'a> Replay<'a> {
    pub fn of(scenario: &'a Scenario, results: &Results, details: &'a Details) -> Self {
        let (layout, end) = (&scenario.layout, Time::from_secs_f64(results.duration_s));
        let shown = scenario.node_count().min(LinkHistory::NODES);
        let (tracks, motion_step_ms) = motion(layout, shown, end);
        let label = |it: &Option<String>| it.as_ref().map(|it| clipped(it, LONGEST_LABEL));
        let events = scenario.events.iter().filter(|event| event.at <= end);
        let flows = scenario.flows.iter().take(MOST_FLOWS);
        Self {
            names: &layout.names[..shown],
            labels: scenario.labels.iter().take(shown).map(label).collect(),
            step_ms: motion_step_ms.max(details.links.step_ms),
            tracks,
            visits: visits(layout, shown),
            range_m: layout.range,
            links: links(&details.links),
            links_one_in: details.links.one_in,
            relays: (details.relays.iter().map(|it| node_set(it, shown))).collect(),
            flows: flows.map(|flow| roles(flow, shown)).collect(),
            event_count: events.clone().count(),
            events: events.take(MOST_EVENTS).map(mark).collect(),
        }
    }
}

fn millis(at: Time) -> u64 {
    at.as_nanos().div_ceil(1_000_000)
}

/// Every corner of every path if they fit, and otherwise positions at even steps, with the step.
fn motion(layout: &Layout, shown: usize, end: Time) -> (Vec<Vec<Corner>>, u64) {
    let paths = || layout.paths().take(shown).map(|path| path.until(end));
    let mut room = MOST_POINTS;
    let whole = paths().map(|path| {
        let corners: Vec<_> = path.waypoints().take(room + 1).map(corner).collect();
        room = room.checked_sub(corners.len())?;
        Some(corners)
    });
    if let Some(tracks) = whole.collect() {
        return (tracks, 1);
    }
    let step_ms = (millis(end).div_ceil((MOST_POINTS / shown) as u64)).next_power_of_two();
    let steps = (0..=millis(end)).step_by(step_ms as usize);
    let times = steps.map(|ms| Time::from_nanos(ms * 1_000_000));
    let sampled = |path: Path| path.samples(times.clone()).map(corner).collect();
    (paths().map(sampled).collect(), step_ms)
}

fn corner(Waypoint { seconds, point }: Waypoint) -> Corner {
    [seconds * 1e3, point.x * 1e2, point.y * 1e2].map(|value| value.round() as i64)
}

fn visits(layout: &Layout, shown: usize) -> Vec<(NodeId, u64, u64)> {
    let visit = |(node, path): (NodeId, Path)| {
        (path.present).map(|span| (node, millis(span.start), millis(span.end)))
    };
    let paths = NodeId::all(shown).zip(layout.paths());
    paths.filter_map(visit).collect()
}

fn links(history: &LinkHistory) -> Vec<(NodeId, NodeId, u8, &[u64])> {
    let merged = history.links().filter_map(|(from, to)| {
        let flips = history.flips(from, to);
        let both = flips == history.flips(to, from);
        (!both || from < to).then_some((from, to, u8::from(both), flips))
    });
    let mut links: Vec<_> = merged.collect();
    links.sort_unstable_by_key(|&(from, to, ..)| (from, to));
    links
}

/// In hexadecimal: node `n` is bit `n % 4` of digit `n / 4`.
fn node_set(nodes: &[NodeId], shown: usize) -> String {
    let mut digits = vec![0; shown.div_ceil(4)];
    for node in nodes.iter().filter(|node| node.index() < shown) {
        digits[node.index() / 4] |= 1 << (node.0 % 4);
    }
    let digits = digits.into_iter();
    digits.filter_map(|it| char::from_digit(it, 16)).collect()
}

fn roles(flow: &Flow, shown: usize) -> Roles {
    Roles {
        group: flow.group,
        senders: node_set(&flow.senders, shown),
        receivers: node_set(&flow.receivers, shown),
    }
}

fn mark(event: &Event) -> Mark {
    Mark {
        ms: millis(event.at),
        text: clipped(&event.text, LONGEST_LABEL),
        change: match event.verb {
            Verb::Crash(node) => Some(("crash", node, None)),
            Verb::Restart(node) => Some(("restart", node, None)),
            Verb::Join(node, group) => Some(("join", node, Some(group))),
            Verb::Leave(node, group) => Some(("leave", node, Some(group))),
            Verb::Links(_) | Verb::Shape(_) => None,
        },
    }
}
