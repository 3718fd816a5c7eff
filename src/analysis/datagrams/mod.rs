//! Follows each datagram of a flow, and settles it once no copy can still be under way.
//!
//! Settling runs behind the records, on a topology that is held back to each datagram's send time.

mod blame;
mod journeys;
mod routes;
mod topology;
mod trail;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::blame::Blame;
use self::blame::{Findings, Inquiry, LastBreaks};
pub use self::journeys::{Journey, Journeys};
pub use self::routes::Outage;
use self::routes::Routes;
use self::topology::Topology;
pub use self::trail::Trail;
use super::results::LossCause;
use crate::mobility::LinkChange;
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::stamp::Stamp;

/// All that became of one datagram.
#[derive(Clone, Debug)]
pub struct Settlement {
    pub sender: NodeId,
    pub stamp: Stamp,
    /// One for each receiver that was owed it, in their order.
    pub receipts: Vec<Receipt>,
    pub transmissions: u64,
    /// The nodes besides the sender on the routes of its deliveries.
    pub route_nodes: u64,
    /// The outages that it ended.
    pub outages: Vec<Outage>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Receipt {
    pub receiver: NodeId,
    /// `None` if there was no path at send time.
    pub fewest_hops: Option<u32>,
    pub reception: Reception,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reception {
    /// `hops` is 0 if no frame was seen to bring it.
    Got {
        at: Time,
        hops: u16,
    },
    Missed(Blame),
}

/// The fewest hops from one sender to some listeners, in one version of the topology.
struct Reach {
    version: u64,
    listeners: Arc<[NodeId]>,
    distances: Vec<Option<u32>>,
}

/// Settles journeys, in the order of their sending.
pub struct Settler {
    topology: Topology,
    /// By flow and sender.
    reach: FxHashMap<(u16, NodeId), Reach>,
    /// By flow, sender and trail.
    routes: BTreeMap<(u16, NodeId, usize), Routes>,
    ending: Option<LastBreaks>,
}

impl Settler {
    pub fn new(node_count: usize) -> Self {
        Self {
            topology: Topology::new(node_count),
            reach: FxHashMap::default(),
            routes: BTreeMap::new(),
            ending: None,
        }
    }

    pub fn foresee(&mut self, change: LinkChange) {
        self.topology.foresee(change);
    }

    /// Brings the topology to `now`. No datagram that is still to be settled was sent before then.
    pub fn advance(&mut self, now: Time) {
        while let Some(change) = self.topology.advance(now) {
            if !change.up {
                (self.routes.values_mut()).for_each(|routes| routes.note_break(change));
            }
        }
    }

    /// From now on, a frame with no fate on a link that stayed up was in flight when the run ended.
    pub fn note_end(&mut self) {
        let breaks = self.topology.breaks_ahead();
        self.ending = Some(breaks.map(|link| ((link.from, link.to), link.at)).collect());
    }

    /// `None` for a journey of which no sender told.
    pub fn settle(&mut self, mut journey: Journey, multicast: bool) -> Option<Settlement> {
        let listeners = journey.listeners.take()?;
        self.advance(journey.stamp.sent);
        let owed = self.owed(&journey, listeners);
        let mut settlement = Settlement {
            sender: journey.sender,
            stamp: journey.stamp,
            receipts: Vec::with_capacity(owed.len()),
            transmissions: journey.transmissions,
            route_nodes: 0,
            outages: Vec::new(),
        };
        let per_trail = if multicast { owed.len().max(1) } else { 1 };
        for (index, owed) in owed.chunks(per_trail).enumerate() {
            journey.trail(index);
            self.settle_trail(&journey, index, multicast, owed, &mut settlement);
        }
        Some(settlement)
    }

    /// Each listener with its distance, and whoever joined in time to get the datagram all the same.
    fn owed(&mut self, journey: &Journey, listeners: Arc<[NodeId]>) -> Vec<(NodeId, Option<u32>)> {
        let (key, version) = (
            (journey.stamp.flow, journey.sender),
            self.topology.version(),
        );
        let known = self.reach.remove(&key);
        let reach = known
            .filter(|reach| reach.version == version && Arc::ptr_eq(&reach.listeners, &listeners))
            .unwrap_or_else(|| Reach {
                version,
                distances: self.topology.distances(journey.sender, &listeners),
                listeners,
            });
        let distances = reach.distances.iter().copied();
        let mut owed: Vec<_> = reach.listeners.iter().copied().zip(distances).collect();
        let arrivals = journey.arrivals.keys();
        let latecomers = arrivals.filter(|node| reach.listeners.binary_search(node).is_err());
        owed.extend(latecomers.map(|&node| (node, None)));
        owed.sort_unstable();
        self.reach.insert(key, reach);
        owed
    }

    fn settle_trail(
        &mut self,
        journey: &Journey,
        index: usize,
        multicast: bool,
        owed: &[(NodeId, Option<u32>)],
        settlement: &mut Settlement,
    ) {
        let (sender, stamp, trail) = (journey.sender, journey.stamp, &journey.trails[index]);
        let routes = self.routes.entry((stamp.flow, sender, index)).or_default();
        let inquiry = Inquiry {
            sender,
            sent: stamp.sent,
            trail,
            routes,
            topology: &self.topology,
            ending: self.ending.as_ref(),
        };
        let mut findings = Findings::default();
        let receipt = |&(receiver, fewest_hops): &(NodeId, Option<u32>)| Receipt {
            receiver,
            fewest_hops,
            reception: match (journey.arrivals.get(&receiver), fewest_hops) {
                (Some(&at), _) => Reception::Got {
                    at,
                    hops: trail.visit(receiver).hops,
                },
                (None, None) => Reception::Missed(Blame {
                    cause: LossCause::NoPath,
                    node: receiver,
                }),
                _ if multicast => Reception::Missed(inquiry.short_of(receiver, &mut findings)),
                _ => Reception::Missed(inquiry.end_of_chain()),
            },
        };
        let first = settlement.receipts.len();
        let others = owed.iter().filter(|&&(node, _)| node != sender);
        settlement.receipts.extend(others.map(receipt));
        let receipts = &settlement.receipts[first..];
        settlement.route_nodes += route_nodes(trail, receipts);
        let ended = &mut settlement.outages;
        routes.update((stamp.flow, stamp.sent), trail, receipts, ended);
    }

    /// The outages that lasted to the end.
    pub fn finish(self) -> impl Iterator<Item = Outage> {
        self.routes.into_values().flat_map(Routes::into_ongoing)
    }
}

fn route_nodes(trail: &Trail, receipts: &[Receipt]) -> u64 {
    let mut on_routes = FxHashSet::with_capacity_and_hasher(receipts.len(), Default::default());
    for receipt in receipts {
        if let Reception::Got { .. } = receipt.reception {
            let mut node = receipt.receiver;
            while let Some(parent) = trail.visit(node).parent
                && on_routes.insert(node)
            {
                node = parent;
            }
        }
    }
    on_routes.len() as u64
}
