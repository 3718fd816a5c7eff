//! What a node does with others' requests and replies (RFC 3561, 6.5 to 6.9).

use std::net::Ipv4Addr;
use std::time::Duration;

use super::routes::{Offer, newest};
use super::{Aodv, Event, Goal, Hop};
use crate::routing::Io;
use crate::routing::common::is_newer;
use crate::units::Time;
use crate::wire::aodv::{Message, Numbered, Reply, Request};

/// What NEXT_HOP_WAIT adds to the time for one hop.
const ACK_MARGIN: Duration = Duration::from_millis(10);

#[derive(Debug)]
pub struct SentReply {
    at: Time,
    sequence: u32,
    hops: u8,
}

impl Aodv {
    /// Learns the way back from a request, and says whether it is new and so to be acted on.
    pub fn admit(&mut self, io: &mut Io, from: Ipv4Addr, request: &Request) -> bool {
        let (now, originator) = (io.now(), request.originator.address);
        if self.is_blacklisted(io, from) {
            return false;
        }
        let new =
            originator != io.address() && self.seen_requests.is_new(now, (originator, request.id));
        if new {
            let hops = request.hops.saturating_add(1);
            let spent = self.settings.round_trip(hops.min(self.settings.diameter));
            let lifetime = self.settings.path_discovery() - spent;
            let offer = Offer {
                destination: request.originator,
                next_hop: from,
                hops,
                lifetime,
            };
            self.routes.consider_reverse(now, offer);
            self.use_if_awaited(io, originator);
        }
        self.meet(io, from, self.settings.route_timeout);
        new
    }

    fn is_blacklisted(&self, io: &Io, neighbour: Ipv4Addr) -> bool {
        let overdue_at = self.unacknowledged.get(io.now(), &neighbour);
        overdue_at.is_some_and(|&at| at <= io.now())
    }

    fn meet(&mut self, io: &mut Io, neighbour: Ipv4Addr, lifetime: Duration) -> bool {
        let direct = self.routes.meet(io.now(), neighbour, lifetime);
        self.use_if_awaited(io, neighbour);
        direct
    }

    fn learn(&mut self, io: &mut Io, offer: Offer) {
        if offer.destination.address != io.address() {
            self.routes.consider(io.now(), offer);
            self.use_if_awaited(io, offer.destination.address);
        }
    }

    pub(super) fn on_request(&mut self, io: &mut Io, hop: Hop, mut request: Request) {
        if !self.admit(io, hop.from, &request) {
            return;
        }
        if request.destination == io.address() {
            self.answer_as_destination(io, &request);
        } else if self.answer_from_table(io, hop.from, &request).is_none() {
            let known = self.routes.least_sequence(io.now(), request.destination);
            request.destination_sequence = newest(request.destination_sequence, known);
            self.relay_request(io, hop, request);
        }
    }

    /// Repeats a request to all neighbours, if its TTL allows.
    pub fn relay_request(&mut self, io: &mut Io, hop: Hop, mut request: Request) {
        request.hops = request.hops.saturating_add(1);
        self.rebroadcast(io, hop, &Message::Request(request));
    }

    fn answer_as_destination(&mut self, io: &mut Io, request: &Request) {
        if let Some(wanted) = request
            .destination_sequence
            .filter(|&wanted| is_newer(wanted, self.sequence))
        {
            self.sequence = wanted;
        }
        let path = Vec::from_iter(
            (self.accumulates && request.destination_only).then(|| self.renumber(io)),
        );
        let lifetime = self.settings.own_route_timeout();
        let mut reply = Reply::new(self.identity(io), 0, request.originator.address, lifetime);
        reply.extensions.path = path;
        self.send_reply(io, self.settings.diameter, reply);
    }

    fn answer_from_table(&mut self, io: &mut Io, from: Ipv4Addr, request: &Request) -> Option<()> {
        let (destination, originator) = (request.destination, request.originator.address);
        let (reply, next_hop) = self.advertise(io, destination, originator)?;
        let fresh = |wanted| !is_newer(wanted, reply.destination.sequence);
        let leads_back = next_hop == from || next_hop == originator;
        if request.destination_only || leads_back || !request.destination_sequence.is_none_or(fresh)
        {
            return None;
        }
        self.send_reply(io, self.settings.diameter, reply);
        if request.gratuitous
            && let Some((reply, _)) = self.advertise(io, originator, destination)
        {
            self.send_reply(io, self.settings.diameter, reply);
        }
        Some(())
    }

    /// A reply that offers `to` this node's route, and the next hop of that route.
    fn advertise(&self, io: &Io, address: Ipv4Addr, to: Ipv4Addr) -> Option<(Reply, Ipv4Addr)> {
        let route = self.routes.get(io.now(), address)?;
        let sequence = route.advertised_sequence(io.now())?;
        let lifetime = route.valid_until - io.now();
        Some((
            Reply::new(Numbered { address, sequence }, route.hops, to, lifetime),
            route.next_hop,
        ))
    }

    fn send_reply(&mut self, io: &mut Io, ttl: u8, mut reply: Reply) {
        let (now, destination) = (io.now(), reply.destination.address);
        let Some(back) = self
            .routes
            .valid(now, reply.originator)
            .map(|route| route.next_hop)
        else {
            return;
        };
        self.routes
            .prolong(now, reply.originator, back, self.settings.route_timeout);
        self.routes.add_precursor(now, destination, back);
        let key = (back, reply.originator, destination);
        let sent = SentReply {
            at: now,
            sequence: reply.destination.sequence,
            hops: reply.hops,
        };
        let last = self.replies.get(now, &key);
        // A search's requests are at least twice this far apart, so both replies answer the same one.
        let recent = last.filter(|last| now - last.at < self.settings.ring_traversal(1) / 2);
        let same = |last: &SentReply| (last.sequence, last.hops) == (sent.sequence, sent.hops);
        if recent.is_some_and(same) && reply.extensions.path.is_empty() {
            return;
        }
        // Being asked a second time suggests that the neighbour cannot hear this node.
        reply.wants_ack = last.is_some() && recent.is_none();
        self.replies.insert(
            key,
            sent,
            now + self.settings.path_discovery() + self.settings.net_traversal(),
        );
        if reply.wants_ack {
            self.await_ack(now, back);
        }
        self.transmit(io, back, ttl, &Message::Reply(reply));
    }

    fn await_ack(&mut self, now: Time, neighbour: Ipv4Addr) {
        if !self.unacknowledged.contains(now, &neighbour) {
            let overdue_at = now + self.settings.hop_time + ACK_MARGIN;
            self.unacknowledged.insert(
                neighbour,
                overdue_at,
                overdue_at + self.settings.path_discovery(),
            );
        }
    }

    pub(super) fn on_hello(&mut self, io: &mut Io, from: Ipv4Addr, hello: &Reply) {
        let lifetime = self.settings.link_timeout();
        if hello.destination.address == from
            && !self.is_blacklisted(io, from)
            && self.meet(io, from, lifetime)
        {
            self.learn(
                io,
                Offer {
                    destination: hello.destination,
                    next_hop: from,
                    hops: 1,
                    lifetime,
                },
            );
        }
    }

    pub(super) fn on_reply(&mut self, io: &mut Io, hop: Hop, reply: Reply) {
        if reply.wants_ack {
            self.transmit(io, hop.from, 1, &Message::Ack);
        }
        let offer = Offer {
            destination: reply.destination,
            next_hop: hop.from,
            hops: reply.hops.saturating_add(1),
            lifetime: Duration::from_millis(reply.lifetime_ms.into()),
        };
        let path = &reply.extensions.path;
        if path.len() > self.settings.diameter.into() {
            return;
        }
        for (&destination, hops) in path.iter().rev().zip(1..) {
            self.learn(
                io,
                Offer {
                    destination,
                    hops,
                    ..offer
                },
            );
        }
        self.learn(io, offer);
        self.meet(io, hop.from, self.settings.route_timeout);
        if reply.originator != io.address() {
            self.relay_reply(io, hop, reply);
        } else if !path.is_empty() && self.end_search(Goal::Path(reply.destination.address)) {
            let nodes = path.iter().rev().map(|node| node.address).collect();
            self.events
                .push_back(Event::Path(reply.destination.address, nodes));
        }
    }

    /// Passes on this node's best route, even if the reply did not better it: the originator has none.
    fn relay_reply(&mut self, io: &mut Io, hop: Hop, heard: Reply) {
        let advertised = self.advertise(io, heard.destination.address, heard.originator);
        let (Some((mut reply, _)), Some(ttl)) = (advertised, hop.onward_ttl()) else {
            return;
        };
        reply.extensions.path = heard.extensions.path;
        if !reply.extensions.path.is_empty() {
            reply.extensions.path.push(self.renumber(io));
        }
        self.send_reply(io, ttl, reply);
    }
}
