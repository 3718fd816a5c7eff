//! The originator's side of route discovery (RFC 3561, 6.3).

use std::net::Ipv4Addr;

use super::{Aodv, Event, Ring};
use crate::routing::Io;
use crate::wire::aodv::{Message, Numbered, Request};
use crate::wire::maodv::Extensions;

/// Searches that may run at once. A packet for yet another destination is dropped.
const MAX_SEARCHES: usize = 2048;

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    /// A next hop, from whoever knows one.
    Route(Ipv4Addr),
    /// Every node on the way, which takes a reply from the destination itself.
    Path(Ipv4Addr),
}

impl Goal {
    fn destination(self) -> Ipv4Addr {
        let (Self::Route(destination) | Self::Path(destination)) = self;
        destination
    }
}

impl Aodv {
    /// Starts a search, unless it is running. It ends with an [`Event`].
    pub fn seek(&mut self, io: &mut Io, goal: Goal) {
        if self.searches.len() < MAX_SEARCHES && !self.searches.contains_key(&goal) {
            let last = self.routes.get(io.now(), goal.destination());
            let ring = last.map_or(Ring::NEAR, |route| Ring::beyond(route.hops));
            self.searches.insert(goal, ring);
            // Nodes that lose a route together, or start together, must not ask together.
            let start = io.now() + io.jitter(self.settings.jitter);
            self.search_timers.set(goal, start);
        }
    }

    /// Whether there is a route to a node. If not, one is sought.
    pub fn has_or_seeks_route(&mut self, io: &mut Io, destination: Ipv4Addr) -> bool {
        let known = self.routes.valid(io.now(), destination).is_some();
        if !known {
            self.seek(io, Goal::Route(destination));
        }
        known
    }

    /// Sends a search's next request, or gives it up.
    pub(super) fn widen(&mut self, io: &mut Io, goal: Goal) {
        let (now, settings) = (io.now(), self.settings);
        if self.request_limit.free_at() > now {
            return self.search_timers.set(goal, self.request_limit.free_at());
        }
        let backoff = |floods| settings.net_traversal() * 2_u32.pow(floods);
        let ring = self.searches.get_mut(&goal);
        let Some((ttl, wait)) = ring.and_then(|ring| ring.next(&settings, backoff)) else {
            return self.give_up(io, goal);
        };
        let destination = goal.destination();
        let request = Request {
            gratuitous: true,
            destination_only: goal == Goal::Path(destination),
            destination_sequence: self.routes.least_sequence(now, destination),
            ..self.new_request(io, destination)
        };
        self.request_limit.count(now);
        self.transmit(io, Ipv4Addr::BROADCAST, ttl, &Message::Request(request));
        self.search_timers
            .set(goal, now + wait + io.jitter(settings.jitter));
    }

    /// A request from this node with a new ID and sequence number, and nothing else set.
    pub fn new_request(&mut self, io: &Io, destination: Ipv4Addr) -> Request {
        self.request_id = self.request_id.wrapping_add(1);
        Request {
            join: false,
            repair: false,
            gratuitous: false,
            destination_only: false,
            hops: 0,
            id: self.request_id,
            destination,
            destination_sequence: None,
            originator: self.renumber(io),
            extensions: Extensions::default(),
        }
    }

    /// This node under its next sequence number.
    pub(super) fn renumber(&mut self, io: &Io) -> Numbered {
        self.sequence = self.sequence.wrapping_add(1);
        self.identity(io)
    }

    fn give_up(&mut self, io: &Io, goal: Goal) {
        self.end_search(goal);
        if let Goal::Route(destination) = goal {
            self.backlog.release(io.now(), &destination);
        }
        self.events.push_back(Event::Failed(goal));
    }

    /// Whether it was running.
    pub(super) fn end_search(&mut self, goal: Goal) -> bool {
        self.search_timers.cancel(&goal);
        self.searches.remove(&goal).is_some()
    }

    /// Sends what waited for a destination, if there is now a route to it.
    pub(super) fn use_if_awaited(&mut self, io: &mut Io, destination: Ipv4Addr) {
        let goal = Goal::Route(destination);
        if self.searches.contains_key(&goal) && self.routes.valid(io.now(), destination).is_some() {
            self.end_search(goal);
            for packet in self.backlog.release(io.now(), &destination) {
                self.originate(io, packet);
            }
            self.events.push_back(Event::Route(destination));
        }
    }
}
