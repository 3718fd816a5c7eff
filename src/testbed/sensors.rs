//! Stands in for each node's GPS receiver and signal meter, for the protocols that use them.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::daemon::control::Order;
use crate::mobility::{Command, Fix, Layout, LinkChange, Timeline};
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
        let wanted = scenario.routing.as_ref()?.needs_sensors();
        wanted.then(|| Self::new(&scenario.layout))
    }

    fn new(layout: &Layout) -> Self {
        Self {
            timeline: Timeline::new(layout),
            hears: BTreeSet::new(),
            fixes: vec![None; layout.names.len()],
            next_round: Time::ZERO,
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mobility::Point;

    const A: NodeId = NodeId(0);
    const B: NodeId = NodeId(1);

    fn told_to_a(sensors: &mut Sensors, seconds: f64) -> Vec<Order> {
        let mut orders = Vec::new();
        let keep = |node, order| orders.extend((node == A).then_some(order));
        sensors.read(Time::from_secs_f64(seconds), keep);
        orders.dedup();
        orders
    }

    #[test]
    fn a_daemon_is_told_what_changes_and_all_again_after_a_restart() {
        let east = |x| Point::new(x, 0.0, 0.0);
        let jump = |seconds, x| {
            let (node, to, speed) = (B, east(x), None);
            (
                Time::from_secs_f64(seconds),
                Command::Move { node, to, speed },
            )
        };
        let mut sensors = Sensors::new(&Layout {
            names: ["A".into(), "B".into()].into(),
            placed: vec![Some(east(0.0)), Some(east(10.0))],
            range: Some(200.0),
            script: vec![jump(2.0, 100.0), jump(4.0, 300.0)],
            end: Time::from_secs_f64(9.0),
            ..Layout::default()
        });
        let signal = |metres: Option<f64>| Order::Signal {
            neighbour: B.mac(),
            dbm: metres.map(signal_at),
        };
        let here = Order::Position(Some(Fix::default()));
        let first = told_to_a(&mut sensors, 0.0);
        assert!(first.contains(&here) && first.contains(&signal(Some(10.0))));
        assert_eq!(told_to_a(&mut sensors, 1.0), []);
        assert_eq!(told_to_a(&mut sensors, 2.5), [signal(Some(100.0))]);
        sensors.forget(A);
        assert_eq!(told_to_a(&mut sensors, 2.5), [here, signal(Some(100.0))]);
        assert_eq!(told_to_a(&mut sensors, 4.5), [signal(None)]);
    }
}
