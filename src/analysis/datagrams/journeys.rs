//! The datagrams of flows that may still be under way, oldest first.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::trail::Trail;
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::stamp::Stamp;

/// Longer than any protocol holds a datagram back while it looks for a route.
const PATIENCE: Duration = Duration::from_secs(30);
/// When open journeys times a journey's nodes pass this, it gets `SHORT_PATIENCE` to spare memory.
/// One that its sender still holds back has no nodes.
const CROWD: usize = 100_000;
const SHORT_PATIENCE: Duration = Duration::from_secs(3);
/// How long after its stamp's time a datagram may first be seen, on a real clock that lags.
const LAG: Duration = Duration::from_secs(1);

/// One datagram of a flow.
pub struct Journey {
    pub sender: NodeId,
    pub stamp: Stamp,
    first_seen: Time,
    /// The flow's listeners when it was sent. `None` if only frames have told of it, as when a
    /// flipped bit made the stamp.
    pub listeners: Option<Arc<[NodeId]>>,
    /// One for a group, and for a unicast flow one for each listener.
    pub trails: SmallVec<[Trail; 1]>,
    /// When each receiver's application first read it.
    pub arrivals: FxHashMap<NodeId, Time>,
    /// Frames that carried its start.
    pub transmissions: u64,
}

impl Journey {
    #[inline]
    pub fn trail(&mut self, index: usize) -> &mut Trail {
        if self.trails.len() <= index {
            self.trails.resize_with(index + 1, Trail::default);
        }
        &mut self.trails[index]
    }
}

pub struct Journeys {
    open: VecDeque<Journey>,
    /// Each open journey's place, counted from the first of the run.
    serials: FxHashMap<(NodeId, Stamp), usize>,
    retired: usize,
    /// The serial that was last asked for. The copies of a broadcast come in a row.
    last: usize,
    /// The greatest age at which a copy was seen, or could be by a link's delay.
    oldest_ns: u64,
}

impl Journeys {
    pub fn new(longest_link_delay: Duration) -> Self {
        Self {
            open: VecDeque::new(),
            serials: FxHashMap::default(),
            retired: 0,
            last: 0,
            oldest_ns: Time::from(longest_link_delay).as_nanos(),
        }
    }

    /// The journey of a datagram that is seen `now`.
    #[inline]
    pub fn get(&mut self, now: Time, sender: NodeId, stamp: Stamp) -> &mut Journey {
        let last = self.open.get(self.last.wrapping_sub(self.retired));
        if last.is_none_or(|last| (last.sender, last.stamp) != (sender, stamp)) {
            self.last = self.serial(now, sender, stamp);
        }
        let journey = &mut self.open[self.last - self.retired];
        self.oldest_ns =
            (self.oldest_ns).max(now.as_nanos().saturating_sub(journey.first_seen.as_nanos()));
        journey
    }

    /// Learns of a copy that outlived its journey, so that the next ones are waited for.
    pub fn allow_for(&mut self, age: Duration) {
        self.oldest_ns = self.oldest_ns.max(Time::from(age).as_nanos());
    }

    fn serial(&mut self, now: Time, sender: NodeId, stamp: Stamp) -> usize {
        *self.serials.entry((sender, stamp)).or_insert_with(|| {
            let like = (self.open.back())
                .filter(|last| last.stamp.flow == stamp.flow && last.trails.len() == 1);
            let trails = like.map(|last| last.trails[0].as_roomy());
            self.open.push_back(Journey {
                sender,
                stamp,
                first_seen: now,
                listeners: None,
                trails: trails.into_iter().collect(),
                arrivals: FxHashMap::default(),
                transmissions: 0,
            });
            self.retired + self.open.len() - 1
        })
    }

    /// No open or later journey was sent before this.
    pub fn horizon(&self, now: Time) -> Time {
        self.open.front().map_or(now, |first| first.first_seen) - LAG
    }

    /// When no copy of `journey` can still be under way. It gets later as queues make copies older.
    fn due(&self, journey: &Journey) -> Time {
        let nodes: usize = journey.trails.iter().map(Trail::node_count).sum();
        let crowded = self.open.len() * nodes > CROWD;
        let patience = if crowded { SHORT_PATIENCE } else { PATIENCE };
        journey.first_seen + patience + Duration::from_nanos(self.oldest_ns.saturating_mul(2))
    }

    /// Takes out the oldest journey, if it is due.
    pub fn retire(&mut self, now: Time) -> Option<Journey> {
        let due = self.due(self.open.front()?);
        let journey = self.open.pop_front_if(|_| due <= now)?;
        self.serials.remove(&(journey.sender, journey.stamp));
        self.retired += 1;
        Some(journey)
    }
}
