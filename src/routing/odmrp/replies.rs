//! Join Replies: how they build the forwarding group, and what makes them reliable.
//!
//! A reply is acknowledged by any sign that the next hop transmits the source's packets: its own reply
//! as a forwarder, one of those packets, or an acknowledgement.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::{Odmrp, prediction, sessions_of};
use crate::routing::Io;
use crate::units::Time;
use crate::wire::odmrp::{Entry, MAX_ENTRIES, Message, Reply, Session};

/// Predictions of one break differ by the time that messages take, so one this little earlier is no news.
const SAME_BREAK: Duration = Duration::from_millis(100);

/// The way back to a source that its last query took, and how far the reply to it has got.
pub struct Route {
    pub next_hop: Ipv4Addr,
    pub hops: u8,
    pub sequence: u32,
    /// Another neighbour that repeated the query, and did not have it from this node.
    spare: Option<Ipv4Addr>,
    /// When this route, or one that continues it, is predicted to break.
    breaks: Time,
    /// Replies sent so far.
    tries: u32,
    /// Whether one of them said that this node is a forwarder.
    announced: bool,
    acknowledged: bool,
}

impl Route {
    pub fn new(next_hop: Ipv4Addr, hops: u8, sequence: u32, breaks: Time) -> Self {
        Self {
            next_hop,
            hops,
            sequence,
            spare: None,
            breaks,
            tries: 0,
            announced: false,
            acknowledged: false,
        }
    }

    /// Takes what is useful from the route of a later copy of the query.
    pub fn compare(&mut self, other: &Self) {
        if other.sequence != self.sequence || other.next_hop == self.next_hop {
            return;
        }
        if self.tries == 0 && other.breaks > self.breaks + SAME_BREAK {
            *self = Self {
                spare: Some(self.next_hop),
                ..*other
            };
        } else if other.hops <= self.hops.saturating_add(1) {
            self.spare.get_or_insert(other.next_hop);
        }
    }

    /// Stops using a neighbour that has lost its own way, and says whether a route is left.
    fn avoid(&mut self, lost: Ipv4Addr) -> bool {
        self.spare.take_if(|spare| *spare == lost);
        if self.next_hop == lost
            && let Some(spare) = self.spare.take()
        {
            *self = Self::new(spare, self.hops, self.sequence, self.breaks);
        }
        self.next_hop != lost
    }
}

impl Odmrp {
    pub(super) fn reply_as_member(&mut self, io: &mut Io, session: Session) {
        if let Some(route) = self.routes.get_mut(io.now(), &session) {
            (route.tries, route.acknowledged) = (0, false);
        }
        // The query goes on first, or the nodes beyond could not tell what this reply acknowledges.
        let compares = self.settings.prediction.then_some(self.settings.route_wait);
        let least = self.settings.jitter.max(compares.unwrap_or_default());
        let wait = least + io.jitter(self.settings.jitter);
        self.replies_due.insert(session, (), io.now() + wait);
    }

    pub(super) fn receive_reply(&mut self, io: &mut Io, from: Ipv4Addr, reply: &Reply) {
        for entry in &reply.entries {
            let session = Session {
                group: reply.group,
                source: entry.source,
            };
            let breaks = prediction::end_of(io.now(), entry.lifetime_ms);
            let is_for_us = match entry.next_hop {
                Some(next_hop) => next_hop == io.address(),
                None => self.can_stand_in(io, session, from),
            };
            if is_for_us {
                self.serve(io, session, breaks, reply.wants_ack);
            } else if reply.forwarder && entry.next_hop.is_some() {
                self.acknowledge(io.now(), session, from);
            }
        }
    }

    fn can_stand_in(&mut self, io: &Io, session: Session, asker: Ipv4Addr) -> bool {
        let route = self.routes.get_mut(io.now(), &session);
        route.is_some_and(|route| route.avoid(asker))
    }

    /// Acts as the next hop of a neighbour.
    fn serve(&mut self, io: &mut Io, session: Session, breaks: Time, wants_ack: bool) {
        let now = io.now();
        if session.source == io.address() {
            self.refresh_before(now, session.group, breaks);
        } else if !self.routes.contains(now, &session) || self.forward(io, session, breaks) {
            return;
        }
        if wants_ack && !self.acks_due.contains(now, &session) {
            let wait = io.jitter(self.settings.jitter);
            self.acks_due.insert(session, (), now + wait);
        }
    }

    /// Joins the forwarding group, and says whether a reply of this node's will tell of it.
    fn forward(&mut self, io: &mut Io, session: Session, breaks: Time) -> bool {
        let now = io.now();
        self.forwarding
            .insert(session.group, (), now + self.settings.timeout);
        let Some(route) = self.routes.get_mut(now, &session) else {
            return false;
        };
        let urgent = breaks + SAME_BREAK
            < route
                .breaks
                .min(now + self.settings.refresh + self.settings.min_refresh);
        if route.announced && !urgent {
            return false;
        }
        route.breaks = route.breaks.min(breaks);
        if route.tries > 0 || !self.replies_due.contains(now, &session) {
            route.tries = 0;
            let wait = io.jitter(self.settings.jitter);
            self.replies_due.insert(session, (), now + wait);
        }
        true
    }

    /// Notes that `neighbour` transmits the session's packets.
    pub(super) fn acknowledge(&mut self, now: Time, session: Session, neighbour: Ipv4Addr) {
        let route = self.routes.get_mut(now, &session);
        if let Some(route) = route.filter(|route| route.next_hop == neighbour) {
            route.acknowledged = true;
            if route.tries > 0 {
                self.replies_due.remove(&session);
            }
        }
    }

    /// Sends the reply that is due for `first`, with the group's other new entries that soon would be.
    pub(super) fn send_replies(&mut self, io: &mut Io, first: Session) {
        let (now, group) = (io.now(), first.group);
        self.reply_sequence = self.reply_sequence.wrapping_add(1);
        let mut reply = Reply {
            group,
            sequence: self.reply_sequence,
            wants_ack: false,
            forwarder: self.forwarding.contains(now, &group),
            entries: Vec::new(),
        };
        for session in [vec![first], self.nearly_due(now, group)].concat() {
            self.add_entry(io, session, &mut reply);
        }
        if !reply.entries.is_empty() {
            io.broadcast(Message::Reply(reply).emit(io.address()));
        }
    }

    fn nearly_due(&self, now: Time, group: Ipv4Addr) -> Vec<Session> {
        let is_new = |session: &Session| {
            self.routes
                .get(now, session)
                .is_some_and(|route| route.tries == 0)
        };
        let waiting = self.replies_due.range(Time::ZERO, sessions_of(group));
        let soon = waiting.filter(|&(_, (), due)| due <= now + self.settings.jitter);
        soon.map(|entry| entry.0)
            .filter(is_new)
            .take(MAX_ENTRIES - 1)
            .collect()
    }

    /// Once the tries are used up, the entry names no next hop and so asks the neighbours for one.
    fn add_entry(&mut self, io: &mut Io, session: Session, reply: &mut Reply) {
        let now = io.now();
        self.replies_due.remove(&session);
        let Some(route) = self.routes.get_mut(now, &session) else {
            return;
        };
        let gives_up = route.tries >= self.settings.reply_tries.max(1);
        reply.entries.push(Entry {
            source: session.source,
            next_hop: (!gives_up).then_some(route.next_hop),
            lifetime_ms: prediction::lifetime_until(now, route.breaks),
        });
        if !gives_up && !route.acknowledged && self.settings.reply_tries > 0 {
            // A source sends no reply to overhear, and a forwarder sends only one.
            reply.wants_ack |= route.tries > 0 || route.next_hop == session.source;
            let wait = self.settings.ack_timeout + io.jitter(self.settings.jitter);
            self.replies_due.insert(session, (), now + wait);
        }
        route.tries += 1;
        route.announced |= reply.forwarder;
    }
}
