//! What the neighbours have said of one source's packets to one group, and so whether to send them on.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use super::routes::Route;
use super::settings::Settings;
use crate::units::Time;

/// Packets in a row that a neighbour may leave unacknowledged, since one alone may just be lost.
const MAX_UNACKNOWLEDGED: u8 = 3;

#[derive(Default)]
pub struct Branches {
    by_neighbour: BTreeMap<Ipv4Addr, Branch>,
    /// With acknowledgements, until when packets are sent on to see who takes them.
    explores_until: Time,
    next_exploration: Time,
}

#[derive(Clone, Copy)]
enum Branch {
    Pruned {
        until: Time,
    },
    /// It grafted or acknowledged, `since` then.
    Wanted {
        since: Time,
        unacknowledged: u8,
    },
}

impl Branch {
    fn wanted(since: Time) -> Self {
        Self::Wanted {
            since,
            unacknowledged: 0,
        }
    }

    fn is_pruned(self, now: Time) -> bool {
        matches!(self, Self::Pruned { until } if until > now)
    }

    /// Whether it gets packets, whatever the neighbour's routes say.
    fn is_live(self, now: Time, settings: &Settings) -> bool {
        match self {
            Self::Pruned { until } => settings.uses_acks && until <= now,
            Self::Wanted {
                since,
                unacknowledged,
            } if settings.uses_acks => {
                unacknowledged < MAX_UNACKNOWLEDGED || now < since + settings.leaf_wait
            }
            // A graft can arrive a flash interval ahead of the report that its sender depends on us.
            Self::Wanted { since, .. } => now < since + settings.flash + settings.probe,
        }
    }
}

impl Branches {
    pub fn prune(&mut self, neighbour: Ipv4Addr, until: Time) {
        self.by_neighbour
            .insert(neighbour, Branch::Pruned { until });
    }

    pub fn want(&mut self, now: Time, neighbour: Ipv4Addr) {
        self.by_neighbour.insert(neighbour, Branch::wanted(now));
    }

    pub fn forget(&mut self, neighbour: Ipv4Addr) {
        self.by_neighbour.remove(&neighbour);
    }

    /// Whether any neighbour is to get the packets from this node.
    pub fn any_live(&self, now: Time, route: Option<&Route>, settings: &Settings) -> bool {
        let is_pruned = |neighbour| {
            self.by_neighbour
                .get(&neighbour)
                .is_some_and(|it| it.is_pruned(now))
        };
        let by_tables = route.filter(|_| !settings.uses_acks);
        by_tables.is_some_and(|route| !route.dependents(now).all(is_pruned))
            || now < self.explores_until
            || self
                .by_neighbour
                .values()
                .any(|branch| branch.is_live(now, settings))
    }

    /// Once a reflooding period, sends packets on for a while to see who acknowledges them.
    pub fn explore_if_due(&mut self, now: Time, settings: &Settings) {
        if now >= self.next_exploration {
            self.explores_until = now + settings.leaf_wait;
            self.next_exploration = now + settings.reflood;
        }
    }

    /// Notes that a packet was sent on, which each neighbour that is not pruned should acknowledge.
    pub fn expect_acks(&mut self, now: Time) {
        for branch in self.by_neighbour.values_mut() {
            match branch {
                Branch::Wanted { unacknowledged, .. } => {
                    *unacknowledged = unacknowledged.saturating_add(1)
                }
                Branch::Pruned { until } if *until <= now => *branch = Branch::wanted(now),
                Branch::Pruned { .. } => {}
            }
        }
    }

    pub fn pruned(&self, now: Time) -> impl Iterator<Item = Ipv4Addr> {
        let pruned = self
            .by_neighbour
            .iter()
            .filter(move |(_, branch)| branch.is_pruned(now));
        pruned.map(|(&neighbour, _)| neighbour)
    }
}
