//! Making and breaking a tree's links: grafts, prunes, repairs and distances.

use std::net::Ipv4Addr;

use super::search::{Offer, Purpose};
use super::tree::{Tree, Uplink};
use super::{Maodv, Timer};
use crate::routing::Io;
use crate::wire::aodv::Message;
use crate::wire::maodv::{Action, Activation};

impl Maodv {
    /// Sends a neighbour a MACT that goes no farther.
    pub(super) fn tell(
        &mut self,
        io: &mut Io,
        neighbour: Ipv4Addr,
        group: Ipv4Addr,
        action: Action,
    ) {
        let hops = self.trees.get(&group).map_or(0, |tree| tree.position.hops);
        let activation = Activation {
            action,
            hops,
            group,
            source: self.aodv.identity(io),
        };
        self.aodv
            .transmit(io, neighbour, 1, &Message::Activation(activation));
    }

    /// Makes `offer` the way to the leader. If `branch` was that way until now, their link turns round.
    pub(super) fn attach(
        &mut self,
        io: &mut Io,
        group: Ipv4Addr,
        offer: Offer,
        branch: Option<Ipv4Addr>,
    ) {
        let tree = self
            .trees
            .entry(group)
            .or_insert_with(|| Tree::new(offer.position));
        let (former, moved) = (tree.upstream(), tree.position.hops != offer.position.hops);
        tree.position = offer.position;
        self.set_upstream(io, group, offer.next_hop);
        if let Some(former) =
            former.filter(|&former| former != offer.next_hop && Some(former) != branch)
        {
            self.tell(io, former, group, Action::Prune);
        }
        if moved {
            self.spread_distance(io, group, branch);
        }
        if let Some(branch) = branch {
            self.graft(io, group, branch);
        }
        self.send_held(io, group);
        // A relay's only branch may just have become its way up.
        self.prune_if_idle(io, group);
    }

    pub(super) fn set_upstream(&mut self, io: &mut Io, group: Ipv4Addr, neighbour: Ipv4Addr) {
        if let Some(tree) = self.trees.get_mut(&group) {
            tree.downstream.remove(&neighbour);
            tree.uplink = Uplink::Neighbour(neighbour);
            self.end_search(group);
            self.expect_group_hello(io, group);
            self.rely_on(io, neighbour);
        }
    }

    /// Adds or confirms a branch below this node.
    pub(super) fn graft(&mut self, io: &mut Io, group: Ipv4Addr, neighbour: Ipv4Addr) {
        if self
            .trees
            .get_mut(&group)
            .is_some_and(|tree| tree.graft(neighbour))
        {
            self.rely_on(io, neighbour);
        } else {
            self.refuse(io, group, neighbour);
        }
    }

    fn rely_on(&mut self, io: &mut Io, neighbour: Ipv4Addr) {
        self.aodv.links.watch(io.now(), neighbour);
        self.aodv.links.pin(io, true);
    }

    /// Breaks a link and says so, in case the neighbour can hear and still counts on it.
    pub(super) fn refuse(&mut self, io: &mut Io, group: Ipv4Addr, neighbour: Ipv4Addr) {
        self.tell(io, neighbour, group, Action::Reset);
        self.drop_link(io, group, neighbour);
    }

    /// Answers a MACT that cannot be followed. From a branch, it is a second copy of one that was.
    pub(super) fn refuse_unless_branch(
        &mut self,
        io: &mut Io,
        group: Ipv4Addr,
        neighbour: Ipv4Addr,
    ) {
        if !self
            .trees
            .get(&group)
            .is_some_and(|tree| tree.downstream.contains_key(&neighbour))
        {
            self.refuse(io, group, neighbour);
        }
    }

    /// Forgets a link, if it is one. The downstream end repairs; the upstream end waits to be found again.
    pub(super) fn drop_link(&mut self, io: &mut Io, group: Ipv4Addr, neighbour: Ipv4Addr) {
        let Some(tree) = self.trees.get_mut(&group) else {
            return;
        };
        if tree.downstream.remove(&neighbour).is_some() {
            self.timers
                .set((group, Timer::Prune), io.now() + self.prune_wait);
        } else if tree.upstream() == Some(neighbour) {
            tree.uplink = Uplink::Missing;
            self.seek(io, group, Purpose::Join);
            self.prune_if_idle(io, group);
        }
    }

    fn groups_through(&self, neighbour: Ipv4Addr) -> Vec<Ipv4Addr> {
        let trees = self
            .trees
            .iter()
            .filter(|(_, tree)| tree.has_neighbour(neighbour));
        trees.map(|(&group, _)| group).collect()
    }

    pub(super) fn on_silent(&mut self, io: &mut Io, neighbour: Ipv4Addr) {
        for group in self.groups_through(neighbour) {
            self.refuse(io, group, neighbour);
        }
        self.break_routes_through(io, neighbour);
    }

    /// MACT with R.
    pub(super) fn on_reset(&mut self, io: &mut Io, from: Ipv4Addr, group: Ipv4Addr) {
        let groups = if group.is_unspecified() {
            self.groups_through(from)
        } else {
            vec![group]
        };
        groups
            .into_iter()
            .for_each(|group| self.drop_link(io, group, from));
    }

    /// MACT with P. From upstream it means that the tree has no leader any more.
    pub(super) fn on_prune(&mut self, io: &mut Io, from: Ipv4Addr, group: Ipv4Addr) {
        let Some(tree) = self.trees.get_mut(&group) else {
            return;
        };
        if tree.upstream() == Some(from) {
            self.find_leader(io, group, None);
        } else if tree.downstream.remove(&from).is_some() {
            self.prune_if_idle(io, group);
        }
    }

    /// Leaves the tree if this node is no member and serves no branch.
    pub(super) fn prune_if_idle(&mut self, io: &mut Io, group: Ipv4Addr) {
        let tree = self.trees.get(&group);
        if let Some(tree) = tree.filter(|tree| tree.downstream.is_empty() && !io.is_member(group)) {
            self.quit(io, group, tree.upstream());
        }
    }

    /// Leaves the tree, with a prune to the one neighbour that is left.
    pub(super) fn quit(&mut self, io: &mut Io, group: Ipv4Addr, last: Option<Ipv4Addr>) {
        if let Some(neighbour) = last {
            self.tell(io, neighbour, group, Action::Prune);
        }
        self.trees.remove(&group);
        self.end_search(group);
        self.timers.cancel(&(group, Timer::GroupHello));
        self.timers.cancel(&(group, Timer::Prune));
        self.aodv.links.pin(io, !self.trees.is_empty());
    }

    /// MACT with U.
    pub(super) fn on_update(&mut self, io: &mut Io, from: Ipv4Addr, activation: Activation) {
        let (group, hops) = (activation.group, activation.hops.saturating_add(1));
        let Some(tree) = self
            .trees
            .get_mut(&group)
            .filter(|tree| tree.has_neighbour(from))
        else {
            return self.tell(io, from, group, Action::Prune);
        };
        if tree.upstream() != Some(from) || tree.position.hops == hops {
            return;
        }
        tree.position.hops = hops;
        if hops <= self.aodv.settings.diameter {
            return self.spread_distance(io, group, None);
        }
        // The distance is counting up round a loop, where no leader is.
        self.tell(io, from, group, Action::Prune);
        self.find_leader(io, group, None);
    }

    fn spread_distance(&mut self, io: &mut Io, group: Ipv4Addr, except: Option<Ipv4Addr>) {
        let branches = self.trees.get(&group).into_iter().flat_map(Tree::branches);
        for branch in branches
            .filter(|&branch| Some(branch) != except)
            .collect::<Vec<_>>()
        {
            self.tell(io, branch, group, Action::Update);
        }
    }
}
