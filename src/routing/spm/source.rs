//! A source's side: who its members are, the path to each, and the tree that they make.

use std::cmp::Reverse;
use std::net::Ipv4Addr;
use std::slice;

use super::{Spm, overlay};
use crate::routing::Io;
use crate::routing::aodv::Goal;
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::spm::{Data, Message, Node, Notice, ROOT, Subject};

/// The members of one group at one source. Further joins are not acknowledged.
const MAX_MEMBERS: usize = 1024;
/// A member lasts this many rounds of rebuilding and rejoining without a sign of life.
const ROUNDS_KEPT: u32 = 3;

/// The way to a member.
#[derive(Debug)]
pub struct Path {
    /// From the first hop to the member.
    pub nodes: Vec<Ipv4Addr>,
    found: Time,
    /// When it is to be sought again.
    due: Time,
}

impl Spm {
    fn members_of(&self, now: Time, group: Ipv4Addr) -> impl Iterator<Item = Ipv4Addr> {
        let members = self.members.range(
            now,
            (group, Ipv4Addr::UNSPECIFIED)..=(group, Ipv4Addr::BROADCAST),
        );
        members.map(|((_, member), ..)| member)
    }

    fn memberships_of(&self, now: Time, member: Ipv4Addr) -> Vec<(Ipv4Addr, Ipv4Addr)> {
        let memberships = self.members.iter(now).map(|(key, ..)| key);
        memberships.filter(|key| key.1 == member).collect()
    }

    fn kept_until(&self, now: Time) -> Time {
        now + (self.rebuild + self.rejoin) * ROUNDS_KEPT
    }

    pub(super) fn on_join(&mut self, io: &mut Io, join: Notice) {
        let (now, key) = (io.now(), (join.group, join.member));
        let known = self.members.contains(now, &key);
        if !known && self.members_of(now, join.group).count() >= MAX_MEMBERS {
            return;
        }
        self.members.insert(key, (), self.kept_until(now));
        if join.source.is_broadcast() {
            return;
        }
        let ttl = self.aodv.settings.diameter;
        self.dispatch(
            io,
            Message::Notice(Notice {
                subject: Subject::Ack,
                ttl,
                ..join
            }),
        );
        match self.paths.get_mut(now, &join.member) {
            // It has heard nothing for a while, so if there was anything to hear, its path is no good.
            Some(path) => path.due = path.due.min(path.found + self.rejoin),
            None if !known => self.aodv.seek(io, Goal::Path(join.member)),
            None => {}
        }
    }

    pub(super) fn on_path(&mut self, io: &mut Io, member: Ipv4Addr, nodes: Vec<Ipv4Addr>) {
        let (now, until) = (io.now(), self.kept_until(io.now()));
        for key in self.memberships_of(now, member) {
            self.members.extend(now, &key, until);
        }
        // Early by a random part, so that the searches for many members spread out.
        let due = now + (self.rebuild - io.jitter(self.rebuild / 4));
        if nodes.last() == Some(&member) && !nodes.contains(&io.address()) {
            self.paths.insert(
                member,
                Path {
                    nodes,
                    found: now,
                    due,
                },
                until,
            );
        }
    }

    /// Forgets a member that cannot be reached. It joins again if it can.
    pub(super) fn on_member_lost(&mut self, now: Time, member: Ipv4Addr) {
        self.paths.remove(&member);
        for key in self.memberships_of(now, member) {
            self.members.remove(&key);
        }
    }

    /// A member whose path is not known yet hangs from the source, and so gets a copy of its own.
    pub(super) fn tree(&self, now: Time, group: Ipv4Addr) -> Vec<Node> {
        let members = self
            .members_of(now, group)
            .map(|member| (member, self.paths.get(now, &member)));
        let mut members: Vec<_> = members.collect();
        // Where paths disagree, the one that is attached first has its way.
        members.sort_by_key(|(_, path)| Reverse(path.map(|path| path.found)));
        overlay::build(
            members
                .iter()
                .map(|(member, path)| path.map_or(slice::from_ref(member), |path| &path.nodes)),
        )
    }

    pub(super) fn send_to_group(&mut self, io: &mut Io, packet: Packet) {
        let (now, group) = (io.now(), packet.destination());
        let is_due = |member: &Ipv4Addr| {
            self.paths
                .get(now, member)
                .is_none_or(|path| path.due <= now)
        };
        for member in self
            .members_of(now, group)
            .filter(is_due)
            .collect::<Vec<_>>()
        {
            self.aodv.seek(io, Goal::Path(member));
        }
        self.replicate(
            io,
            &Data {
                target: ROOT,
                tree: self.tree(now, group),
                packet,
            },
        );
    }
}
