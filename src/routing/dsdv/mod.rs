//! DSDV, from "Highly Dynamic Destination-Sequenced Distance-Vector Routing" (Perkins and Bhagwat).
//!
//! Every node keeps a next hop for every other. [`Dsdv`] advertises them and relays unicast; FGMP
//! is built on it.

mod routes;
#[cfg(test)]
mod tests;

use std::net::Ipv4Addr;
use std::time::Duration;

use self::routes::Routes;
use super::common::{Backlog, Neighbours, is_newer};
use super::{Addressee, Carries, Heard, Io, Key, Kind, Options, Protocol, Spec, Table};
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::dsdv::{self, Entry, MAX_ENTRIES};

pub const SPEC: Spec = Spec {
    name: "dsdv",
    keys: &[KEYS],
    build: |options| Box::new(Dsdv::new(options)),
};

pub const KEYS: &[Key] = &[
    Key {
        name: "update",
        kind: Kind::Period,
        default: "1s",
        help: "How often a node advertises its whole table.",
    },
    Key {
        name: "trigger",
        kind: Kind::Period,
        default: "100ms",
        help: "The most that a node waits before it advertises a changed route.",
    },
];

/// The spans that follow from `update`, as multiples of it.
const NEIGHBOUR_TIMEOUT: f64 = 3.5;
const SETTLING: f64 = 3.0;
const ROUTE_LIFETIME: f64 = 15.0;

pub struct Dsdv {
    update: Duration,
    trigger: Duration,
    sequence: u32,
    routes: Routes,
    neighbours: Neighbours,
    backlog: Backlog<Ipv4Addr>,
    next_dump: Time,
    next_triggered: Option<Time>,
}

impl Dsdv {
    pub fn new(options: &Options) -> Self {
        let update = options.duration("update");
        Self {
            update,
            trigger: options.duration("trigger"),
            sequence: 0,
            routes: Routes::new(update.mul_f64(SETTLING), update.mul_f64(ROUTE_LIFETIME)),
            neighbours: Neighbours::default(),
            backlog: Backlog::default(),
            next_dump: Time::ZERO,
            next_triggered: None,
        }
    }

    pub fn next_hop(&self, now: Time, destination: Ipv4Addr) -> Option<Ipv4Addr> {
        self.routes.next_hop(now, destination)
    }

    fn hear_update(&mut self, io: &mut Io, from: Ipv4Addr, entries: &[Entry]) {
        self.neighbours
            .insert(from, (), io.now() + self.update.mul_f64(NEIGHBOUR_TIMEOUT));
        for &entry in entries {
            if entry.destination == io.address() {
                self.outbid(io, entry.sequence);
            } else if self.routes.offer(io.now(), from, entry) {
                self.trigger(io);
                self.flush(io, entry.destination);
            }
        }
    }

    /// A number for this node that is above its own marks a broken route, or dates from before a restart.
    fn outbid(&mut self, io: &mut Io, sequence: u32) {
        if is_newer(sequence, self.sequence) {
            self.sequence = (sequence | 1).wrapping_add(1);
            self.trigger(io);
        }
    }

    fn flush(&mut self, io: &mut Io, destination: Ipv4Addr) {
        if let Some(next_hop) = self.next_hop(io.now(), destination) {
            for packet in self.backlog.release(io.now(), &destination) {
                io.unicast(next_hop, packet);
            }
        }
    }

    fn relay(&self, io: &mut Io, packet: &Packet) {
        if let Some(next_hop) = self.next_hop(io.now(), packet.destination())
            && let Some(copy) = packet.forwarded()
        {
            io.unicast(next_hop, copy);
        }
    }

    /// Changes that come close together share one update.
    fn trigger(&mut self, io: &mut Io) {
        if self.next_triggered.is_none() {
            self.next_triggered = Some(io.now() + io.jitter(self.trigger));
        }
    }

    fn advertise(&mut self, io: &mut Io, whole: bool) {
        self.next_triggered = None;
        let mut entries = vec![Entry {
            destination: io.address(),
            sequence: self.sequence,
            hops: 0,
        }];
        entries.extend(self.routes.advertisement(io.now(), whole));
        for part in entries.chunks(MAX_ENTRIES) {
            io.broadcast(dsdv::emit(io.address(), part));
        }
    }
}

impl Protocol for Dsdv {
    fn carries(&self) -> Carries {
        Carries::Unicast
    }

    fn start(&mut self, io: &mut Io) {
        self.next_dump = io.now() + io.jitter(self.update);
        self.trigger(io);
    }

    fn send(&mut self, io: &mut Io, packet: Packet) {
        match self.next_hop(io.now(), packet.destination()) {
            Some(next_hop) => io.unicast(next_hop, packet),
            None => self.backlog.hold(io.now(), packet.destination(), packet),
        }
    }

    fn receive(&mut self, io: &mut Io, heard: &Heard) {
        match dsdv::parse(&heard.packet) {
            Ok(Some(entries)) => self.hear_update(io, heard.packet.source(), &entries),
            Ok(None) if heard.to == Addressee::Us => self.relay(io, &heard.packet),
            Ok(None) => {}
            Err(_) => io.count_malformed(),
        }
    }

    fn next_wake(&self) -> Option<Time> {
        [
            Some(self.next_dump),
            self.next_triggered,
            self.neighbours.next_expiry(),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    fn wake(&mut self, io: &mut Io) {
        let now = io.now();
        while let Some((lost, ())) = self.neighbours.pop_expired(now) {
            if self.routes.break_through(now, lost) {
                self.next_triggered = Some(now);
            }
        }
        if self.next_dump <= now {
            // Up to a tenth early, so that neighbours do not fall into step.
            self.next_dump = now + (self.update - io.jitter(self.update / 10));
            self.sequence = self.sequence.wrapping_add(2);
            self.advertise(io, true);
        } else if self.next_triggered.is_some_and(|at| at <= now) {
            self.advertise(io, false);
        }
    }

    fn tables(&self, now: Time) -> Vec<Table> {
        let neighbours = self
            .neighbours
            .iter(now)
            .map(|(address, (), until)| [address.to_string(), until.to_string()]);
        vec![
            self.routes.table(now),
            Table::new("neighbours", ["address", "until"], 8, neighbours),
        ]
    }
}
