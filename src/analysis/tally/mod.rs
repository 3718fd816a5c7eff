//! The sums of one window of a run. The results have one, and each `during` another.

mod flow;
mod histogram;

use std::net::Ipv4Addr;
use std::ops::Range;
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::flow::ReceiverTally;
pub use self::flow::{FlowTally, Sums};
use super::datagrams::{Outage, Settlement};
use super::members::scripted_receivers;
use super::results::ForwardingGroup;
use super::usage::Usage;
use crate::node::NodeId;
use crate::scenario::Scenario;
use crate::units::Time;
use crate::wire::summary::{Content, Role};

/// The window of the results themselves.
pub const WHOLE_RUN: Range<Time> = Time::ZERO..Time::MAX;

#[derive(Clone, Debug, Default)]
pub struct NodeTally {
    pub data_tx: u64,
    pub relayed: u64,
    pub control_tx: u64,
    pub queue_drops: u64,
    pub airtime: Duration,
    /// The last second in which it relayed.
    relaying: Option<u64>,
}

/// Counts the nodes that relay in each second that has data.
#[derive(Clone, Debug, Default)]
pub struct Forwarders {
    /// The present second, and its relays so far.
    current: Option<(u64, u64)>,
    seconds: u64,
    total: u64,
    max: u64,
}

impl Forwarders {
    fn note(&mut self, second: u64, new_relay: bool) {
        let before = self.current.filter(|&(current, _)| current >= second);
        let (second, relays) = before.unwrap_or((second, 0));
        let relays = relays + u64::from(new_relay);
        self.current = Some((second, relays));
        self.seconds += u64::from(before.is_none());
        self.total += u64::from(new_relay);
        self.max = self.max.max(relays);
    }

    pub fn sizes(&self) -> ForwardingGroup {
        ForwardingGroup {
            mean: super::ratio(self.total, self.seconds),
            max: (self.seconds > 0).then_some(self.max),
        }
    }
}

/// Datagrams count by the time at which their flow sent them, and frames by their own.
pub struct Tally {
    pub window: Range<Time>,
    pub nodes: Vec<NodeTally>,
    /// By node.
    pub usage: Vec<Usage>,
    /// What passed each node on its way to each group that nobody had joined by then.
    pub unclaimed: FxHashMap<(NodeId, Ipv4Addr), Usage>,
    pub flows: Vec<FlowTally>,
    pub forwarders: Forwarders,
    pub control_bytes_sent: u64,
    pub link_changes: u64,
    /// Of flows' datagrams, be it as data or on a control message.
    pub transmissions: u64,
    pub route_nodes: u64,
}

impl Tally {
    pub fn new(scenario: &Scenario, window: Range<Time>) -> Self {
        let flows = scenario.flows.iter().map(|flow| {
            let mut tally = FlowTally::default();
            let blank = |node| (node, ReceiverTally::default());
            (tally.receivers).extend(scripted_receivers(scenario, flow).map(blank));
            tally
        });
        Self {
            window,
            nodes: vec![NodeTally::default(); scenario.node_count()],
            usage: vec![Usage::default(); scenario.node_count()],
            unclaimed: FxHashMap::default(),
            flows: flows.collect(),
            forwarders: Forwarders::default(),
            control_bytes_sent: 0,
            link_changes: 0,
            transmissions: 0,
            route_nodes: 0,
        }
    }

    pub fn flow(&mut self, flow: u16) -> &mut FlowTally {
        &mut self.flows[usize::from(flow)]
    }

    pub fn transmit(&mut self, at: Time, node: NodeId, content: &Content, relayed: bool) {
        self.control_bytes_sent += u64::from(content.control_bytes);
        let sender = &mut self.nodes[node.index()];
        match content.role {
            Role::Link => {}
            Role::Control => sender.control_tx += 1,
            Role::Data => {
                let second = (at - self.window.start).as_secs();
                let new_relay = relayed && sender.relaying.replace(second) != Some(second);
                sender.data_tx += 1;
                sender.relayed += u64::from(relayed);
                self.forwarders.note(second, new_relay);
            }
        }
    }

    /// The part of a node's table for frames to `unclaimed`, or for all others.
    #[inline]
    pub fn usage_of(&mut self, node: NodeId, unclaimed: Option<Ipv4Addr>) -> &mut Usage {
        match unclaimed {
            None => &mut self.usage[node.index()],
            Some(group) => self.unclaimed.entry((node, group)).or_default(),
        }
    }

    pub fn settle(&mut self, settlement: &Settlement) {
        self.transmissions += settlement.transmissions;
        self.route_nodes += settlement.route_nodes;
        self.flow(settlement.stamp.flow).settle(settlement);
    }

    pub fn add_outage(&mut self, outage: &Outage) {
        let receiver = self.flow(outage.flow).receiver(outage.receiver);
        receiver.sums.add_outage(outage.length);
    }

    /// The seconds of `span` that lie in the window of a run that lasted until `ended`.
    pub fn seconds_of(&self, span: &Range<Time>, ended: Time) -> f64 {
        let end = span.end.min(self.window.end).min(ended);
        (end - span.start.max(self.window.start)).as_secs_f64()
    }
}

/// When any flow is active, as spans in order that do not touch. With no flows it is always.
pub fn active_spans(scenario: &Scenario) -> Vec<Range<Time>> {
    let flows = scenario.flows.iter();
    let mut spans: Vec<_> = flows.map(|flow| flow.start..flow.stop).collect();
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    spans.extend(spans.is_empty().then_some(WHOLE_RUN));
    spans
}
