//! The route table, and the rules on sequence numbers that keep it free of loops (RFC 3561, 6.1 and 6.2).

use std::net::Ipv4Addr;
use std::time::Duration;

use super::Settings;
use crate::routing::Table;
use crate::routing::common::{SoftState, is_newer};
use crate::units::Time;
use crate::wire::aodv::Numbered;

/// Two addresses, a sequence number, a time, a precursor, hops and flags.
const ENTRY_BYTES: usize = 22;

#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub next_hop: Ipv4Addr,
    pub hops: u8,
    pub valid_until: Time,
    /// Who must hear of a break: one neighbour, or the broadcast address for several.
    pub precursor: Option<Ipv4Addr>,
    sequence: Option<u32>,
    /// Whether `sequence` came with this route. If not, it is only the least that another must have.
    vouched: bool,
    numbered_at: Time,
}

/// A route that a message offers.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub destination: Numbered,
    pub next_hop: Ipv4Addr,
    pub hops: u8,
    pub lifetime: Duration,
}

impl Route {
    pub fn is_valid(&self, now: Time) -> bool {
        self.valid_until > now
    }

    /// The least number that a new route must have. It rises when a route ends, so that no
    /// neighbour can offer back what it learned from this node.
    pub fn least_sequence(&self, now: Time) -> Option<u32> {
        let ended = self.vouched && !self.is_valid(now);
        Some(self.sequence?.wrapping_add(ended.into()))
    }

    /// The number under which it may be offered to others.
    pub fn advertised_sequence(&self, now: Time) -> Option<u32> {
        self.sequence.filter(|_| self.vouched && self.is_valid(now))
    }

    fn yields_to(&self, now: Time, offer: &Offer) -> bool {
        let offered = offer.destination.sequence;
        match self.least_sequence(now) {
            Some(least) if least != offered => is_newer(offered, least),
            _ if self.advertised_sequence(now).is_none() => true,
            _ => {
                offer.hops < self.hops || (offer.hops, offer.next_hop) == (self.hops, self.next_hop)
            }
        }
    }
}

/// The one address that reaches all of `known` and `another`.
pub fn audience(known: Option<Ipv4Addr>, another: Ipv4Addr) -> Ipv4Addr {
    if known.is_none_or(|known| known == another) && !another.is_unspecified() {
        another
    } else {
        Ipv4Addr::BROADCAST
    }
}

/// An invalid route stays for the delete period, for its sequence number and its length.
#[derive(Debug)]
pub struct Routes {
    entries: SoftState<Ipv4Addr, Route>,
    settings: Settings,
}

impl Routes {
    pub fn new(settings: Settings) -> Self {
        Self {
            entries: SoftState::default(),
            settings,
        }
    }

    pub fn get(&self, now: Time, destination: Ipv4Addr) -> Option<Route> {
        self.entries.get(now, &destination).copied()
    }

    pub fn valid(&self, now: Time, destination: Ipv4Addr) -> Option<Route> {
        self.get(now, destination)
            .filter(|route| route.is_valid(now))
    }

    pub fn least_sequence(&self, now: Time, destination: Ipv4Addr) -> Option<u32> {
        self.get(now, destination)?.least_sequence(now)
    }

    fn put(&mut self, destination: Ipv4Addr, route: Route) {
        let until = route.valid_until + self.settings.delete_period();
        self.entries.insert(destination, route, until);
    }

    /// Takes a route that is fresher than the known one, or as fresh and shorter.
    pub fn consider(&mut self, now: Time, offer: Offer) {
        let known = self.get(now, offer.destination.address);
        if known.is_none_or(|route| route.yields_to(now, &offer)) {
            self.take(now, offer);
        }
    }

    /// As [`Self::consider`], for the way back along a new request. No request is older than the time
    /// to cross the network, so a number that has stood for longer gives way even to a lower one: its
    /// node has restarted.
    pub fn consider_reverse(&mut self, now: Time, offer: Offer) {
        match self.get(now, offer.destination.address) {
            Some(route) if now - route.numbered_at > self.settings.net_traversal() => {
                self.take(now, offer)
            }
            _ => self.consider(now, offer),
        }
    }

    fn take(&mut self, now: Time, offer: Offer) {
        let Numbered { address, sequence } = offer.destination;
        let old = self.valid(now, address);
        let route = Route {
            next_hop: offer.next_hop,
            hops: offer.hops,
            valid_until: old
                .map_or(now, |old| old.valid_until)
                .max(now + offer.lifetime),
            precursor: old.and_then(|old| old.precursor),
            sequence: Some(sequence),
            vouched: true,
            numbered_at: now,
        };
        self.put(address, route);
    }

    /// Makes sure of a route to a node that was just heard, and says whether it is the direct one.
    /// A longer route that works is kept, since being heard does not prove that a node can hear.
    pub fn meet(&mut self, now: Time, neighbour: Ipv4Addr, lifetime: Duration) -> bool {
        let old = self.get(now, neighbour);
        if old.is_some_and(|old| old.is_valid(now)) {
            return self.prolong(now, neighbour, neighbour, lifetime);
        }
        let route = Route {
            next_hop: neighbour,
            hops: 1,
            valid_until: now + lifetime,
            precursor: None,
            sequence: old.and_then(|old| old.least_sequence(now)),
            vouched: false,
            numbered_at: old.map_or(now, |old| old.numbered_at),
        };
        self.put(neighbour, route);
        true
    }

    /// Makes a valid route last at least `lifetime` more, if it goes through `next_hop`.
    pub fn prolong(
        &mut self,
        now: Time,
        destination: Ipv4Addr,
        next_hop: Ipv4Addr,
        lifetime: Duration,
    ) -> bool {
        let route = self.entries.get_mut(now, &destination);
        let Some(route) = route.filter(|route| route.is_valid(now) && route.next_hop == next_hop)
        else {
            return false;
        };
        route.valid_until = route.valid_until.max(now + lifetime);
        let until = route.valid_until + self.settings.delete_period();
        self.entries.extend(now, &destination, until);
        true
    }

    pub fn add_precursor(&mut self, now: Time, destination: Ipv4Addr, neighbour: Ipv4Addr) {
        if let Some(route) = self.entries.get_mut(now, &destination) {
            route.precursor = Some(audience(route.precursor, neighbour));
        }
    }

    /// The destinations whose valid routes go through a neighbour.
    pub fn through(&self, now: Time, neighbour: Ipv4Addr) -> Vec<Ipv4Addr> {
        let routes = self.entries.iter(now);
        let routes =
            routes.filter(|(_, route, _)| route.is_valid(now) && route.next_hop == neighbour);
        routes.map(|(destination, ..)| destination).collect()
    }

    /// Ends a valid route, and gives it back as it then is. `reported` is the number in a neighbour's error.
    pub fn invalidate(
        &mut self,
        now: Time,
        destination: Ipv4Addr,
        reported: Option<u32>,
    ) -> Option<Route> {
        let mut route = self.valid(now, destination)?;
        route.valid_until = now;
        route.sequence = newest(route.least_sequence(now), reported);
        route.vouched = false;
        self.put(destination, route);
        Some(route)
    }

    pub fn table(&self, now: Time) -> Table {
        let rows = self.entries.iter(now).map(|(destination, route, _)| {
            let sequence = route.least_sequence(now);
            [
                destination.to_string(),
                route.next_hop.to_string(),
                route.hops.to_string(),
                sequence.map_or("unknown".to_owned(), |number| number.to_string()),
                if route.is_valid(now) {
                    "valid"
                } else {
                    "invalid"
                }
                .to_owned(),
            ]
        });
        let columns = ["destination", "next hop", "hops", "sequence", "state"];
        Table::new("routes", columns, ENTRY_BYTES, rows)
    }
}

/// The later of two sequence numbers, where they are known.
pub fn newest(a: Option<u32>, b: Option<u32>) -> Option<u32> {
    match (a, b) {
        (Some(a), Some(b)) if is_newer(b, a) => Some(b),
        _ => a.or(b),
    }
}
