//! Flood and prune: which packets a node takes and sends on, and when it prunes or grafts.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::tree::Tree;
use super::{Dvmrp, tell};
use crate::routing::common::PacketKey;
use crate::routing::{Heard, Io};
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::dvmrp::{Channel, Message};

/// How long an idle tree outlasts the prunes that it may have sent, which a graft must be able to undo.
const IDLE: Duration = Duration::from_secs(300);
/// A tree's end moves in steps of this many nanoseconds, so that most packets leave it alone.
const KEEP_STEP: u64 = 10_000_000_000;

impl Dvmrp {
    pub(super) fn receive_data(&mut self, io: &mut Io, heard: &Heard) {
        let packet = &heard.packet;
        let accepted = if self.settings.accepts_first_copy {
            packet.source() != io.address() && self.seen.is_new(io.now(), PacketKey::of(packet))
        } else {
            self.routed_upstream(packet.source()) == Some(heard.from)
        };
        if !accepted {
            return;
        }
        io.deliver(packet);
        if self.takes_further(io, packet, Some(heard.from))
            && let Some(copy) = packet.forwarded()
        {
            io.broadcast_jittered(self.settings.jitter, copy);
        }
    }

    pub(super) fn originate(&mut self, io: &mut Io, packet: Packet) {
        if self.settings.accepts_first_copy {
            self.seen.is_new(io.now(), PacketKey::of(&packet));
        }
        if self.takes_further(io, &packet, None) {
            io.broadcast(packet);
        }
    }

    /// Answers the neighbour that an accepted packet came from, and says whether any other wants it.
    fn takes_further(&mut self, io: &mut Io, packet: &Packet, from: Option<Ipv4Addr>) -> bool {
        let now = io.now();
        let channel = Channel {
            source: packet.source(),
            group: packet.destination(),
        };
        self.keep_tree(now, channel);
        let (settings, route) = (&self.settings, self.routes.towards(channel.source));
        let Some(tree) = self.trees.get_mut(now, &channel) else {
            return false;
        };
        if settings.uses_acks {
            tree.upstream = from;
            if !tree.is_pruned(now) {
                tree.branches.explore_if_due(now, settings);
            }
        }
        let onwards = tree.branches.any_live(now, route, settings);
        if onwards && settings.uses_acks {
            tree.branches.expect_acks(now);
        }
        self.answer_packet(io, channel, from, onwards || io.is_member(channel.group));
        onwards
    }

    fn answer_packet(
        &mut self,
        io: &mut Io,
        channel: Channel,
        from: Option<Ipv4Addr>,
        wanted: bool,
    ) {
        let Some(tree) = self.trees.get_mut(io.now(), &channel) else {
            return;
        };
        if tree.take_packet(io, &self.settings, from, wanted) {
            self.settle(io, channel);
        }
    }

    /// Makes the tree if there is none, and keeps it from lapsing.
    fn keep_tree(&mut self, now: Time, channel: Channel) {
        let stepped = Time::from_nanos(now.as_nanos() / KEEP_STEP * KEEP_STEP);
        let until = stepped + self.settings.reflood + IDLE;
        if self.trees.contains(now, &channel) {
            self.trees.extend(now, &channel, until);
        } else {
            let tree = Tree::new(channel, self.routed_upstream(channel.source));
            self.trees.insert(channel, tree, until);
        }
    }

    fn routed_upstream(&self, source: Ipv4Addr) -> Option<Ipv4Addr> {
        self.routes.towards(source)?.upstream
    }

    /// Grafts or prunes, if the upstream neighbour may not know what this node now wants.
    pub(super) fn settle(&mut self, io: &mut Io, channel: Channel) {
        let now = io.now();
        let Some(tree) = self.trees.get_mut(now, &channel) else {
            return;
        };
        let route = self.routes.towards(channel.source);
        if io.is_member(channel.group) || tree.branches.any_live(now, route, &self.settings) {
            if !tree.is_joined() {
                self.graft(io, channel);
            }
        } else if !tree.is_pruned(now) {
            tree.prune(io, &self.settings);
        }
    }

    fn graft(&mut self, io: &mut Io, channel: Channel) {
        let Some(tree) = self.trees.get_mut(io.now(), &channel) else {
            return;
        };
        tree.graft(io);
        if let Some(due) = tree.graft_due() {
            self.grafts_due.insert(channel, (), due);
        }
    }

    pub(super) fn repeat_grafts(&mut self, io: &mut Io) {
        while let Some((channel, ())) = self.grafts_due.pop_expired(io.now()) {
            if self
                .trees
                .get(io.now(), &channel)
                .and_then(Tree::graft_due)
                .is_some()
            {
                self.graft(io, channel);
            }
        }
    }

    /// Acts on a change in the route to the source, or in who depends on it.
    pub(super) fn follow_route(&mut self, io: &mut Io, channel: Channel) {
        let (now, adaptive) = (io.now(), self.settings.adaptive);
        let route = self.routes.towards(channel.source);
        let upstream = route.and_then(|route| route.upstream);
        let Some(tree) = self.trees.get_mut(now, &channel) else {
            return;
        };
        let moved = tree.routed != upstream;
        if moved {
            let old = tree.upstream.filter(|&old| Some(old) != upstream);
            if adaptive
                && tree.is_joined()
                && old.is_some_and(|old| self.neighbours.contains(now, &old))
            {
                tree.prune(io, &self.settings);
            }
            tree.move_to(upstream);
        }
        // A lapsed prune is left alone, so that the next flood gets through.
        if adaptive
            && (moved
                || tree.is_joined()
                || tree.is_pruned(now)
                || tree.branches.any_live(now, route, &self.settings))
        {
            self.settle(io, channel);
        }
    }

    pub(super) fn receive_prune(
        &mut self,
        io: &mut Io,
        from: Ipv4Addr,
        channel: Channel,
        lifetime_s: u32,
    ) {
        // The wire counts whole seconds, and a reflooding period may be shorter.
        let lifetime = Duration::from_secs(lifetime_s.into()).min(self.settings.reflood);
        self.keep_tree(io.now(), channel);
        if let Some(tree) = self.trees.get_mut(io.now(), &channel) {
            tree.branches.prune(from, io.now() + lifetime);
            if tree.is_joined() {
                self.settle(io, channel);
            }
        }
    }

    pub(super) fn receive_graft(&mut self, io: &mut Io, from: Ipv4Addr, channel: Channel) {
        tell(io, from, &Message::GraftAck(channel));
        self.receive_demand(io, from, channel);
    }

    pub(super) fn receive_demand(&mut self, io: &mut Io, from: Ipv4Addr, channel: Channel) {
        self.keep_tree(io.now(), channel);
        if let Some(tree) = self.trees.get_mut(io.now(), &channel) {
            tree.branches.want(io.now(), from);
        }
        self.settle(io, channel);
    }

    pub(super) fn channels(&self, now: Time) -> Vec<Channel> {
        self.trees.iter(now).map(|entry| entry.0).collect()
    }
}
