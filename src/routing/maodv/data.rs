//! A group's packets: broadcast along the tree, and sent hop by hop to it from a sender outside.

use std::net::Ipv4Addr;

use super::Maodv;
use super::search::{Offer, Purpose};
use crate::routing::common::PacketKey;
use crate::routing::{Addressee, Heard, Io};
use crate::wire::Packet;
use crate::wire::aodv::{Message, Numbered};
use crate::wire::maodv::{Action, Activation};

/// The way to a tree from a node that is not on it.
#[derive(Clone, Copy, Debug)]
pub struct Approach {
    pub next_hop: Ipv4Addr,
    /// Whether others send through this node, and so must hear of a break.
    shared: bool,
}

impl Maodv {
    pub(super) fn send_to_group(&mut self, io: &mut Io, packet: Packet) {
        let group = packet.destination();
        if let Some(tree) = self.trees.get(&group) {
            if tree.neighbours().next().is_some() {
                self.aodv.links.broadcasting(io.now());
                io.broadcast(packet);
            }
        } else if let Some(next_hop) = self.approach(io, group, false) {
            io.unicast(next_hop, packet);
        } else {
            self.backlog.hold(io.now(), group, packet);
            if !self.searches.contains_key(&group) && self.has_room_for(group) {
                self.seek(io, group, Purpose::Send);
            }
        }
    }

    pub(super) fn send_held(&mut self, io: &mut Io, group: Ipv4Addr) {
        for packet in self.backlog.release(io.now(), &group) {
            self.send_to_group(io, packet);
        }
    }

    /// The next hop towards the tree. Asking counts as using it.
    fn approach(&mut self, io: &mut Io, group: Ipv4Addr, for_another: bool) -> Option<Ipv4Addr> {
        let now = io.now();
        let approach = self.approaches.get_mut(now, &group)?;
        approach.shared |= for_another;
        let next_hop = approach.next_hop;
        self.approaches
            .extend(now, &group, now + self.aodv.settings.route_timeout);
        self.aodv.links.watch(now, next_hop);
        Some(next_hop)
    }

    pub(super) fn on_data(&mut self, io: &mut Io, heard: &Heard) {
        let (packet, from) = (&heard.packet, heard.from);
        if heard.to == Addressee::Us {
            self.aodv.links.be_active(io);
        }
        let Some(tree) = self.trees.get(&packet.destination()) else {
            return self.relay_towards_tree(io, heard);
        };
        let accepted = match heard.to {
            Addressee::Us => true,
            Addressee::Everyone => tree.has_neighbour(from),
            Addressee::Other => false,
        };
        if !accepted
            || packet.source() == io.address()
            || !self.seen_data.is_new(io.now(), PacketKey::of(packet))
        {
            return;
        }
        io.deliver(packet);
        let awaited = tree
            .neighbours()
            .any(|neighbour| neighbour != from || heard.to == Addressee::Us);
        if awaited && let Some(copy) = packet.forwarded() {
            self.aodv.broadcast_jittered(io, copy);
        }
    }

    fn relay_towards_tree(&mut self, io: &mut Io, heard: &Heard) {
        if heard.to != Addressee::Us {
            return;
        }
        let group = heard.packet.destination();
        io.deliver(&heard.packet);
        match self
            .approach(io, group, true)
            .filter(|&next_hop| next_hop != heard.from)
        {
            Some(next_hop) => heard
                .packet
                .forwarded()
                .into_iter()
                .for_each(|copy| io.unicast(next_hop, copy)),
            None => self.report_unreachable(io, group),
        }
    }

    pub(super) fn activate_route(
        &mut self,
        io: &mut Io,
        group: Ipv4Addr,
        source: Numbered,
        offer: Offer,
    ) {
        let approach = Approach {
            next_hop: offer.next_hop,
            shared: source.address != io.address(),
        };
        self.approaches
            .insert(group, approach, io.now() + self.aodv.settings.route_timeout);
        let activation = Activation {
            action: Action::Route,
            hops: offer.position.hops,
            group,
            source,
        };
        self.aodv
            .transmit(io, offer.next_hop, 1, &Message::Activation(activation));
        self.send_held(io, group);
    }

    /// MACT with no flag.
    pub(super) fn on_route(&mut self, io: &mut Io, activation: Activation) {
        let Activation { group, source, .. } = activation;
        let offer = self
            .trails
            .remove(&(group, source.address))
            .and_then(|trail| trail.best);
        if let Some(offer) = offer.filter(|_| !self.trees.contains_key(&group)) {
            self.activate_route(io, group, source, offer);
        }
    }

    pub(super) fn break_routes_through(&mut self, io: &mut Io, neighbour: Ipv4Addr) {
        let groups: Vec<_> = self
            .approaches
            .iter(io.now())
            .map(|(group, ..)| group)
            .collect();
        groups
            .into_iter()
            .for_each(|group| self.break_route(io, group, neighbour));
    }

    /// Ends the way to a tree, if it goes through `neighbour`.
    pub(super) fn break_route(&mut self, io: &mut Io, group: Ipv4Addr, neighbour: Ipv4Addr) {
        let approach = self.approaches.get(io.now(), &group).copied();
        if let Some(approach) = approach.filter(|approach| approach.next_hop == neighbour) {
            self.approaches.remove(&group);
            if approach.shared {
                self.report_unreachable(io, group);
            }
        }
    }

    fn report_unreachable(&mut self, io: &mut Io, group: Ipv4Addr) {
        let sequence = self.heard_sequence(io.now(), group).unwrap_or(0);
        self.aodv.report(
            io,
            Ipv4Addr::BROADCAST,
            &[Numbered {
                address: group,
                sequence,
            }],
        );
    }
}
