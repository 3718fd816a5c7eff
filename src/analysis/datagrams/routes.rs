//! The routes that one stream's datagrams last took, and the outages that follow when they break.

use std::collections::BTreeMap;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::trail::Trail;
use super::{Receipt, Reception};
use crate::mobility::LinkChange;
use crate::node::NodeId;
use crate::units::Time;

/// A link on a receiver's route broke, and it was `length` until a datagram sent after that arrived,
/// or until the last one that it was owed was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outage {
    pub flow: u16,
    pub receiver: NodeId,
    pub broken: LinkChange,
    pub length: Duration,
}

/// Of one sender's datagrams to one destination address.
#[derive(Default)]
pub struct Routes {
    /// The neighbour from which each node last got a datagram. It has no cycle.
    upstream: FxHashMap<NodeId, NodeId>,
    /// The links of `upstream` that broke since the last datagram, by their far end.
    broken: FxHashMap<NodeId, LinkChange>,
    /// By receiver.
    ongoing: BTreeMap<NodeId, Outage>,
}

impl Routes {
    pub fn note_break(&mut self, link: LinkChange) {
        if self.upstream.get(&link.to) == Some(&link.from) {
            self.broken.entry(link.to).or_insert(link);
        }
    }

    /// Goes up the route to `node` until `judge(from, to)` says something of a hop. `memo` keeps
    /// receivers that share a route from walking it again.
    pub fn search<T: Copy>(
        &self,
        mut node: NodeId,
        memo: &mut FxHashMap<NodeId, Option<T>>,
        judge: impl Fn(NodeId, NodeId) -> Option<T>,
    ) -> Option<T> {
        let mut walked = Vec::new();
        let found = loop {
            if let Some(&known) = memo.get(&node) {
                break known;
            }
            walked.push(node);
            let Some(&parent) = self.upstream.get(&node) else {
                break None;
            };
            match judge(parent, node) {
                None => node = parent,
                said => break said,
            }
        };
        memo.extend(walked.into_iter().map(|node| (node, found)));
        found
    }

    /// Takes in the next datagram, and adds the outages that it ends to `ended`.
    pub fn update(
        &mut self,
        (flow, sent): (u16, Time),
        trail: &Trail,
        receipts: &[Receipt],
        ended: &mut Vec<Outage>,
    ) {
        if !self.broken.is_empty() {
            self.begin_outages(flow, receipts);
        }
        if !self.ongoing.is_empty() {
            self.extend_outages(sent, receipts, ended);
        }
        for (node, visit) in trail.visits().filter(|(_, visit)| visit.on_route) {
            match visit.parent {
                Some(parent) => self.upstream.insert(node, parent),
                None => self.upstream.remove(&node),
            };
        }
    }

    fn begin_outages(&mut self, flow: u16, receipts: &[Receipt]) {
        let mut memo = FxHashMap::default();
        for &Receipt { receiver, .. } in receipts {
            let cut = self.search(receiver, &mut memo, |_, to| self.broken.get(&to).copied());
            if let Some(broken) = cut {
                self.ongoing.entry(receiver).or_insert(Outage {
                    flow,
                    receiver,
                    broken,
                    length: Duration::ZERO,
                });
            }
        }
        self.broken.clear();
    }

    /// An outage also ends when its receiver is owed nothing more.
    fn extend_outages(&mut self, sent: Time, receipts: &[Receipt], ended: &mut Vec<Outage>) {
        self.ongoing.retain(|receiver, outage| {
            let place = receipts.binary_search_by_key(receiver, |receipt| receipt.receiver);
            let reception = place.ok().map(|place| receipts[place].reception);
            match reception {
                Some(Reception::Got { at, .. }) => outage.length = at - outage.broken.at,
                Some(Reception::Missed(_)) => outage.length = sent - outage.broken.at,
                None => {}
            }
            let goes_on = matches!(reception, Some(Reception::Missed(_)));
            ended.extend((!goes_on).then_some(*outage));
            goes_on
        });
    }

    /// The outages that never ended.
    pub fn into_ongoing(self) -> impl Iterator<Item = Outage> {
        self.ongoing.into_values()
    }
}
