//! Looking for the tree: to join it, to repair it, or only to send to it.

use std::net::Ipv4Addr;

use super::tree::{Need, Position};
use super::{Maodv, Timer};
use crate::routing::Io;
use crate::routing::aodv::{Hop, Ring};
use crate::routing::common::is_newer;
use crate::wire::aodv::{Message, Numbered, Reply, Request};
use crate::wire::maodv::{Action, Activation, GroupInformation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// For a node that is on the tree already, this is a repair.
    Join,
    Send,
}

/// This node's own search.
#[derive(Debug)]
pub struct Search {
    purpose: Purpose,
    ring: Ring,
    /// Whether it began with no leader heard of.
    blind: bool,
    best: Option<Offer>,
}

/// What another node's request left here, for the replies and the activation that follow it.
#[derive(Clone, Copy, Debug)]
pub struct Trail {
    pub previous: Ipv4Addr,
    pub need: Need,
    pub best: Option<Offer>,
}

/// A way to the tree that has not been activated.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub next_hop: Ipv4Addr,
    /// Where it would put this node.
    pub position: Position,
    hops_to_tree: u8,
}

impl Offer {
    pub fn of(from: Ipv4Addr, reply: &Reply) -> Option<Self> {
        let GroupInformation { hops, leader } = reply.extensions.information?;
        let hops = u8::try_from(hops).ok()?.checked_add(1)?;
        let position = Position {
            leader,
            sequence: reply.destination.sequence,
            hops,
        };
        Some(Self {
            next_hop: from,
            position,
            hops_to_tree: reply.hops.checked_add(1)?,
        })
    }

    /// Takes the place of `best` if it is fresher, or as fresh and nearer.
    fn improves(self, best: &mut Option<Self>) -> bool {
        let length = |offer: Self| (offer.hops_to_tree, offer.position.hops);
        let better =
            best.is_none_or(
                |best| match (self.position.sequence, best.position.sequence) {
                    (ours, theirs) if ours == theirs => length(self) < length(best),
                    (ours, theirs) => is_newer(ours, theirs),
                },
            );
        if better {
            *best = Some(self);
        }
        better
    }
}

impl Maodv {
    /// Starts a search, in place of any that is running.
    pub(super) fn seek(&mut self, io: &mut Io, group: Ipv4Addr, purpose: Purpose) {
        let settings = self.aodv.settings;
        let blind =
            !self.trees.contains_key(&group) && self.heard_sequence(io.now(), group).is_none();
        // Blind searches that begin together would fail together, and every one would make a leader.
        let (ring, spread) = if blind {
            (Ring::WIDE, settings.ring_traversal(1))
        } else {
            (Ring::NEAR, settings.jitter)
        };
        self.searches.insert(
            group,
            Search {
                purpose,
                ring,
                blind,
                best: None,
            },
        );
        self.timers
            .set((group, Timer::Search), io.now() + io.jitter(spread));
    }

    /// Starts a blind search afresh, now that a leader has been heard.
    pub(super) fn seek_again_if_blind(&mut self, io: &mut Io, group: Ipv4Addr) {
        if let Some(&Search {
            purpose,
            blind: true,
            best: None,
            ..
        }) = self.searches.get(&group)
        {
            self.seek(io, group, purpose);
        }
    }

    pub(super) fn end_search(&mut self, group: Ipv4Addr) {
        self.searches.remove(&group);
        self.timers.cancel(&(group, Timer::Search));
    }

    /// Ends a wait for replies: takes the best, asks again, or gives up.
    pub(super) fn on_search_due(&mut self, io: &mut Io, group: Ipv4Addr) {
        let Some(search) = self.searches.get_mut(&group) else {
            return;
        };
        let (purpose, best) = (search.purpose, search.best);
        if best.is_none()
            && let Some((ttl, wait)) = search.ring.next(&self.aodv.settings, |_| self.reply_wait)
        {
            self.timers.set((group, Timer::Search), io.now() + wait);
            return self.ask(io, group, purpose, ttl);
        }
        self.end_search(group);
        let source = self.aodv.identity(io);
        match (purpose, best) {
            (Purpose::Join, Some(offer)) => self.activate_branch(io, group, source, offer, None),
            (Purpose::Join, None) => self.find_leader(io, group, None),
            (Purpose::Send, Some(offer)) => self.activate_route(io, group, source, offer),
            (Purpose::Send, None) => _ = self.backlog.release(io.now(), &group),
        }
    }

    fn ask(&mut self, io: &mut Io, group: Ipv4Addr, purpose: Purpose, ttl: u8) {
        let mut request = self.aodv.new_request(io, group);
        let repaired = self.trees.get(&group).map(|tree| tree.position);
        request.join = purpose == Purpose::Join;
        request.destination_sequence = repaired
            .map(|at| at.sequence)
            .or_else(|| self.heard_sequence(io.now(), group));
        request.extensions.rebuild = repaired.map(|at| at.hops.into());
        self.aodv
            .transmit(io, Ipv4Addr::BROADCAST, ttl, &Message::Request(request));
    }

    pub(super) fn leave_trail(&mut self, io: &Io, previous: Ipv4Addr, request: &Request) -> Need {
        let need = Need {
            sequence: request.destination_sequence,
            most_hops: request.extensions.rebuild,
        };
        let until = io.now() + self.reply_wait + self.aodv.settings.path_discovery();
        let key = (request.destination, request.originator.address);
        self.trails.insert(
            key,
            Trail {
                previous,
                need,
                best: None,
            },
            until,
        );
        need
    }

    pub(super) fn on_request(&mut self, io: &mut Io, hop: Hop, request: Request) {
        let group = request.destination;
        let need = self.leave_trail(io, hop.from, &request);
        if request.hops == 0 && need.most_hops.is_none() {
            // Only a node that is not on the tree asks in this way.
            self.drop_link(io, group, hop.from);
        }
        match self.trees.get(&group) {
            Some(tree) if tree.meets(need) => {
                let reply = self.reply(group, tree.position, request.originator.address);
                self.aodv.transmit(
                    io,
                    hop.from,
                    self.aodv.settings.diameter,
                    &Message::Reply(reply),
                );
            }
            // The answer might come from its own branch, and activating that would close a loop.
            Some(tree) if request.join && !tree.is_attached() && !tree.downstream.is_empty() => {}
            _ => self.aodv.relay_request(io, hop, request),
        }
    }

    /// The reply of a node that stands at `position`.
    pub(super) fn reply(&self, group: Ipv4Addr, position: Position, originator: Ipv4Addr) -> Reply {
        let Position {
            leader,
            sequence,
            hops,
        } = position;
        let lifetime = self.aodv.settings.own_route_timeout();
        let mut reply = Reply::new(
            Numbered {
                address: group,
                sequence,
            },
            0,
            originator,
            lifetime,
        );
        reply.extensions.information = Some(GroupInformation {
            hops: hops.into(),
            leader,
        });
        reply
    }

    pub(super) fn on_reply(&mut self, io: &mut Io, hop: Hop, offer: Offer, reply: Reply) {
        let group = reply.destination.address;
        if reply.originator == io.address() {
            if let Some(search) = self.searches.get_mut(&group) {
                offer.improves(&mut search.best);
            }
        } else if let Some(trail) = self.trails.get_mut(io.now(), &(group, reply.originator))
            && offer.improves(&mut trail.best)
        {
            let previous = trail.previous;
            self.relay_reply(io, hop, previous, offer, &reply);
        }
    }

    pub(super) fn relay_reply(
        &mut self,
        io: &mut Io,
        hop: Hop,
        to: Ipv4Addr,
        offer: Offer,
        heard: &Reply,
    ) {
        let reply = Reply {
            repair: heard.repair,
            hops: offer.hops_to_tree,
            ..self.reply(heard.destination.address, offer.position, heard.originator)
        };
        if let Some(ttl) = hop.onward_ttl() {
            self.aodv.transmit(io, to, ttl, &Message::Reply(reply));
        }
    }

    /// Takes up an offer as this node's way to the leader, and has its next hop do likewise.
    fn activate_branch(
        &mut self,
        io: &mut Io,
        group: Ipv4Addr,
        source: Numbered,
        offer: Offer,
        branch: Option<Ipv4Addr>,
    ) {
        let activation = Activation {
            action: Action::Join,
            hops: offer.position.hops,
            group,
            source,
        };
        self.aodv
            .transmit(io, offer.next_hop, 1, &Message::Activation(activation));
        self.attach(io, group, offer, branch);
    }

    /// MACT with J: the branch ends here if this node could answer its request now, and otherwise goes on.
    pub(super) fn on_join(&mut self, io: &mut Io, from: Ipv4Addr, activation: Activation) {
        let Activation {
            group,
            source,
            hops,
            ..
        } = activation;
        let Some(trail) = self.trails.remove(&(group, source.address)) else {
            return self.refuse_unless_branch(io, group, from);
        };
        let tree = self.trees.get(&group);
        let above = tree.filter(|tree| tree.meets(trail.need) && tree.upstream() != Some(from));
        if let Some(own_hops) = above.map(|tree| tree.position.hops) {
            self.graft(io, group, from);
            if own_hops.checked_add(1) != Some(hops) {
                self.tell(io, from, group, Action::Update);
            }
        } else if let Some(offer) = trail
            .best
            .filter(|offer| offer.next_hop != from && self.has_room_for(group))
        {
            self.activate_branch(io, group, source, offer, Some(from));
        } else {
            self.refuse(io, group, from);
        }
    }
}
