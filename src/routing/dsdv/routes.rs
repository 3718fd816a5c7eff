//! DSDV's table, and the rule for which advertised route replaces which.
//!
//! A route is only ever replaced by one with a newer sequence number, or with the same number and
//! fewer hops. That is what keeps the network free of loops.

use std::net::Ipv4Addr;
use std::time::Duration;

use crate::routing::Table;
use crate::routing::common::{SoftState, is_newer};
use crate::units::Time;
use crate::wire::dsdv::{Entry, UNREACHABLE};

/// Destination, next hop, sequence number, hops and a timer.
const ENTRY_BYTES: usize = 17;

pub struct Routes {
    routes: SoftState<Ipv4Addr, Route>,
    settling: Duration,
    lifetime: Duration,
    last_advertised: Time,
}

#[derive(Clone, Copy, Debug)]
struct Route {
    next_hop: Ipv4Addr,
    sequence: u32,
    hops: u8,
    /// When its sequence number last rose.
    renewed: Time,
    /// When its hop count last changed.
    changed: Time,
}

impl Routes {
    pub fn new(settling: Duration, lifetime: Duration) -> Self {
        Self {
            routes: SoftState::default(),
            settling,
            lifetime,
            last_advertised: Time::ZERO,
        }
    }

    pub fn next_hop(&self, now: Time, destination: Ipv4Addr) -> Option<Ipv4Addr> {
        let route = self.routes.get(now, &destination)?;
        (route.hops != UNREACHABLE).then_some(route.next_hop)
    }

    /// Weighs a neighbour's route, and says whether the distance to its destination changed.
    pub fn offer(&mut self, now: Time, from: Ipv4Addr, entry: Entry) -> bool {
        let hops = entry.hops.saturating_add(1);
        let old = self.routes.get(now, &entry.destination).copied();
        let mut new = Route {
            next_hop: from,
            sequence: entry.sequence,
            hops,
            renewed: now,
            changed: now,
        };
        if !old.map_or(hops != UNREACHABLE, |old| self.replaces(now, &new, &old)) {
            return false;
        }
        let unchanged = old.filter(|old| old.hops == hops);
        new.changed = unchanged.map_or(now, |old| old.changed);
        self.routes
            .insert(entry.destination, new, now + self.lifetime);
        unchanged.is_none()
    }

    fn replaces(&self, now: Time, new: &Route, old: &Route) -> bool {
        if new.sequence == old.sequence {
            return new.hops < old.hops;
        }
        let worth_taking = match (new.hops == UNREACHABLE, old.hops == UNREACHABLE) {
            (true, was_broken) => !was_broken && new.next_hop == old.next_hop,
            (false, true) => true,
            // A new number often comes first by a longer way, so the present route gets time to bring it.
            (false, false) => {
                new.next_hop == old.next_hop
                    || new.hops < old.hops
                    || now >= old.renewed + self.settling
            }
        };
        worth_taking && is_newer(new.sequence, old.sequence)
    }

    /// Breaks the routes through a lost neighbour, and says whether there were any.
    pub fn break_through(&mut self, now: Time, lost: Ipv4Addr) -> bool {
        let through =
            |(_, route, _): &(_, &Route, _)| route.next_hop == lost && route.hops != UNREACHABLE;
        let routes: Vec<_> = self
            .routes
            .iter(now)
            .filter(through)
            .map(|(to, &route, _)| (to, route))
            .collect();
        for &(destination, route) in &routes {
            let broken = Route {
                sequence: route.sequence | 1,
                hops: UNREACHABLE,
                changed: now,
                ..route
            };
            self.routes.insert(destination, broken, now + self.lifetime);
        }
        !routes.is_empty()
    }

    /// Every route, or those that changed since the last advertisement.
    pub fn advertisement(&mut self, now: Time, whole: bool) -> impl Iterator<Item = Entry> {
        let since = std::mem::replace(&mut self.last_advertised, now);
        let routes = self
            .routes
            .iter(now)
            .filter(move |(_, route, _)| whole || route.changed >= since);
        routes.map(|(destination, route, _)| Entry {
            destination,
            sequence: route.sequence,
            hops: route.hops,
        })
    }

    pub fn table(&self, now: Time) -> Table {
        let row = |(destination, route, _): (Ipv4Addr, &Route, _)| {
            let hops = if route.hops == UNREACHABLE {
                "broken".to_owned()
            } else {
                route.hops.to_string()
            };
            [
                destination.to_string(),
                route.next_hop.to_string(),
                hops,
                route.sequence.to_string(),
            ]
        };
        Table::new(
            "routes",
            ["destination", "next hop", "hops", "sequence"],
            ENTRY_BYTES,
            self.routes.iter(now).map(row),
        )
    }
}
