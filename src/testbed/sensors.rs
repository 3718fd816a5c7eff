//! Stands in for each node's GPS receiver and signal meter, for the protocols that use them.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::daemon::control::Order;
use crate::mobility::{Command, Fix, LinkChange, Timeline};
use crate::node::NodeId;
use crate::routing::signal_at;
use crate::scenario::Scenario;
use crate::units::Time;

/// How often a reading that has changed is sent.
const PERIOD: Duration = Duration::from_millis(100);

pub struct Sensors {
    timeline: Timeline,
    /// Each link that is up, as (to, from).
    hears: BTreeSet<(NodeId, NodeId)>,
    /// What each daemon was last told.
    fixes: Vec<Option<Fix>>,
    next_round: Time,
}

impl Sensors {
    /// `None` when the scenario's protocol has no use for them.
    pub fn wanted_by(scenario: &Scenario) -> Option<Self> {
        scenario.routing.as_ref()?.needs_sensors().then(|| Self {
            timeline: Timeline::new(&scenario.layout),
            hears: BTreeSet::new(),
            fixes: vec![None; scenario.node_count()],
            next_round: Time::ZERO,
        })
    }

    pub fn next_wake(&self) -> Time {
        (self.timeline.next_wake()).map_or(self.next_round, |change| change.min(self.next_round))
    }

    /// The next reading takes in a command that is not in the script. [`Self::read`] comes first.
    pub fn apply(&mut self, now: Time, command: &Command) {
        self.timeline.apply(now, command);
        self.next_round = now;
    }

    /// The node has a new daemon, which knows nothing.
    pub fn forget(&mut self, node: NodeId) {
        self.fixes[node.index()] = None;
        self.next_round = Time::ZERO;
    }

    /// Passes on the readings that are due.
    pub fn read(&mut self, now: Time, mut tell: impl FnMut(NodeId, Order)) {
        let changes: Vec<_> = std::iter::from_fn(|| self.timeline.poll(now)).collect();
        for LinkChange { from, to, up, .. } in changes {
            match up {
                true => self.hears.insert((to, from)),
                false => self.hears.remove(&(to, from)),
            };
            tell(to, self.signal(to, from, now));
        }
        if now >= self.next_round {
            self.round(now, tell);
            self.next_round = now + PERIOD;
        }
    }

    fn round(&mut self, now: Time, mut tell: impl FnMut(NodeId, Order)) {
        let mut moved = vec![false; self.fixes.len()];
        for node in NodeId::all(moved.len()) {
            let fix = self.timeline.fix(node, now);
            if std::mem::replace(&mut self.fixes[node.index()], fix) != fix {
                moved[node.index()] = true;
                tell(node, Order::Position(fix));
            }
        }
        for &(to, from) in &self.hears {
            if moved[to.index()] || moved[from.index()] {
                tell(to, self.signal(to, from, now));
            }
        }
    }

    fn signal(&self, to: NodeId, from: NodeId, now: Time) -> Order {
        let place = |node| Some(self.timeline.fix(node, now)?.position);
        let ends = (place(to).zip(place(from))).filter(|_| self.hears.contains(&(to, from)));
        Order::Signal {
            neighbour: from.mac(),
            dbm: ends.map(|(here, there)| signal_at(here.distance(there))),
        }
    }
}
