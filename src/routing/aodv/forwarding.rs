//! Data along routes, and the errors that take broken routes back (RFC 3561, 6.11).

use std::net::Ipv4Addr;

use super::routes::audience;
use super::{Aodv, Goal};
use crate::routing::Io;
use crate::wire::Packet;
use crate::wire::aodv::{MAX_UNREACHABLE, Message, Numbered};

impl Aodv {
    /// Sends an application's packet, or holds it while a route is sought.
    pub fn originate(&mut self, io: &mut Io, packet: Packet) {
        let destination = packet.destination();
        match self.next_hop(io, destination) {
            Some(next_hop) => io.unicast(next_hop, packet),
            None => {
                self.backlog.hold(io.now(), destination, packet);
                self.seek(io, Goal::Route(destination));
            }
        }
    }

    /// Takes a unicast packet that a neighbour sent to or through this node.
    pub(super) fn on_data(&mut self, io: &mut Io, from: Ipv4Addr, packet: &Packet) {
        self.note_traffic(io, from, packet.source());
        if packet.destination() != io.address()
            && let Some(copy) = packet.forwarded()
            && let Some(next_hop) = self.relay_hop(io, from, packet.destination())
        {
            io.unicast(next_hop, copy);
        }
    }

    /// Keeps up the hellos that `from` now listens for, and the route back to `source`.
    pub fn note_traffic(&mut self, io: &mut Io, from: Ipv4Addr, source: Ipv4Addr) {
        self.links.be_active(io);
        self.routes
            .prolong(io.now(), source, from, self.settings.route_timeout);
    }

    /// Where to send a packet now. Asking counts as using the route.
    pub fn next_hop(&mut self, io: &mut Io, destination: Ipv4Addr) -> Option<Ipv4Addr> {
        let now = io.now();
        let next_hop = self.routes.valid(now, destination)?.next_hop;
        self.routes
            .prolong(now, destination, next_hop, self.settings.route_timeout);
        self.links.watch(now, next_hop);
        self.links.be_active(io);
        Some(next_hop)
    }

    /// As [`Self::next_hop`], for a packet from a neighbour, which is told if there is no way on.
    pub fn relay_hop(
        &mut self,
        io: &mut Io,
        from: Ipv4Addr,
        destination: Ipv4Addr,
    ) -> Option<Ipv4Addr> {
        let now = io.now();
        self.routes.add_precursor(now, destination, from);
        match self.next_hop(io, destination) {
            Some(next_hop) if next_hop != from => return Some(next_hop),
            // The two point at each other, which a restart can bring about.
            Some(_) => self.break_routes(io, [(destination, None)]),
            None => {
                let sequence = self.routes.least_sequence(now, destination).unwrap_or(0);
                self.report(
                    io,
                    audience(None, from),
                    &[Numbered {
                        address: destination,
                        sequence,
                    }],
                );
            }
        }
        None
    }

    pub(super) fn on_link_broken(&mut self, io: &mut Io, neighbour: Ipv4Addr) {
        let destinations = self.routes.through(io.now(), neighbour);
        self.break_routes(io, destinations.into_iter().map(|address| (address, None)));
    }

    pub(super) fn on_error(&mut self, io: &mut Io, from: Ipv4Addr, unreachable: &[Numbered]) {
        let is_ours = |entry: &&Numbered| {
            let route = self.routes.valid(io.now(), entry.address);
            route.is_some_and(|route| route.next_hop == from)
        };
        let ours = unreachable.iter().filter(is_ours);
        let ours: Vec<_> = ours
            .map(|entry| (entry.address, Some(entry.sequence)))
            .collect();
        self.break_routes(io, ours);
    }

    /// Ends routes, each with the number reported for it, and tells the neighbours that used them.
    fn break_routes(
        &mut self,
        io: &mut Io,
        broken: impl IntoIterator<Item = (Ipv4Addr, Option<u32>)>,
    ) {
        let (mut to, mut unreachable) = (None, Vec::new());
        for (address, reported) in broken {
            if let Some(route) = self.routes.invalidate(io.now(), address, reported)
                && let Some(precursor) = route.precursor
            {
                to = Some(audience(to, precursor));
                let sequence = route.least_sequence(io.now()).unwrap_or(0);
                unreachable.push(Numbered { address, sequence });
            }
        }
        if let Some(to) = to {
            self.report(io, to, &unreachable);
        }
    }

    /// Sends route errors, as far as the rate limit allows.
    pub fn report(&mut self, io: &mut Io, to: Ipv4Addr, unreachable: &[Numbered]) {
        for part in unreachable.chunks(MAX_UNREACHABLE) {
            if self.error_limit.free_at() <= io.now() {
                self.error_limit.count(io.now());
                self.transmit(io, to, 1, &Message::Error(part.to_vec()));
            }
        }
    }
}
