//! The rules that combine listed links, distance and commands into who hears whom.
//!
//! The first rule that applies decides:
//!
//! 1. A node that is absent, or whose radio is off, has no links.
//! 2. A link between two sides of a partition is down.
//! 3. A link that `down` took down stays down until `up`.
//! 4. A listed link is up, and so is one that `up` brought up while out of range.
//! 5. A pair is linked while it is in range.

use std::collections::VecDeque;

use super::LinkChange;
use crate::node::NodeId;
use crate::units::Time;

/// A directed link, as (from, to).
type Link = (NodeId, NodeId);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Hold {
    #[default]
    Free,
    Up,
    Down,
}

/// All that bears on one direction of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct State {
    listed: bool,
    near: bool,
    hold: Hold,
    /// What the last [`LinkChange`] said.
    up: bool,
}

#[derive(Clone, Default)]
struct Station {
    /// The links from here, sorted by peer. A peer that is here has this node too.
    peers: Vec<(NodeId, State)>,
    radio_off: bool,
    absent: bool,
    /// Its side in each partition that names it, as (partition, side) in order.
    sides: Vec<(usize, usize)>,
}

impl Station {
    fn find(&self, peer: NodeId) -> Result<usize, usize> {
        self.peers.binary_search_by_key(&peer, |entry| entry.0)
    }

    fn is_on(&self) -> bool {
        !self.radio_off && !self.absent
    }

    fn is_parted_from(&self, other: &Self) -> bool {
        self.sides.iter().any(|&(partition, side)| {
            let theirs = other
                .sides
                .binary_search_by_key(&partition, |entry| entry.0);
            theirs.is_ok_and(|at| other.sides[at].1 != side)
        })
    }
}

/// Gathers what happens at one instant, until [`Self::settle`] reports its net effect.
pub struct Links {
    stations: Vec<Station>,
    partitions: usize,
    /// The links that may have changed at this instant.
    touched: Vec<Link>,
}

impl Links {
    pub fn new(node_count: usize, listed: &[Link]) -> Self {
        let mut links = Self {
            stations: vec![Station::default(); node_count],
            partitions: 0,
            touched: Vec::new(),
        };
        for &link in listed {
            links.update(link, |state| state.listed = true);
        }
        links
    }

    pub fn set_near(&mut self, (a, b): Link, near: bool) {
        self.update((a, b), |state| state.near = near);
        self.update((b, a), |state| state.near = near);
    }

    /// Says that exactly these nodes are in range of `node`.
    pub fn set_all_near(&mut self, node: NodeId, mut near: Vec<NodeId>) {
        near.sort_unstable();
        let gone = |&(peer, state): &(NodeId, State)| {
            (state.near && near.binary_search(&peer).is_err()).then_some(peer)
        };
        let peers = &self.stations[node.index()].peers;
        for peer in peers.iter().filter_map(gone).collect::<Vec<_>>() {
            self.set_near((node, peer), false);
        }
        for peer in near {
            if !self.state((node, peer)).near {
                self.set_near((node, peer), true);
            }
        }
    }

    /// Carries out `up` or `down`.
    pub fn command(&mut self, link: Link, up: bool) {
        self.update(link, |state| {
            state.hold = match (up, state.near) {
                (true, true) => Hold::Free,
                (true, false) => Hold::Up,
                (false, _) => Hold::Down,
            }
        });
    }

    pub fn partition(&mut self, sides: &[Vec<NodeId>]) {
        self.partitions += 1;
        for (side, nodes) in sides.iter().enumerate() {
            for &node in nodes {
                self.stations[node.index()]
                    .sides
                    .push((self.partitions, side));
                self.touch_all(node);
            }
        }
    }

    pub fn heal(&mut self) {
        for node in NodeId::all(self.stations.len()) {
            if !std::mem::take(&mut self.stations[node.index()].sides).is_empty() {
                self.touch_all(node);
            }
        }
    }

    pub fn set_radio(&mut self, node: NodeId, on: bool) {
        self.stations[node.index()].radio_off = !on;
        self.touch_all(node);
    }

    pub fn set_present(&mut self, node: NodeId, present: bool) {
        self.stations[node.index()].absent = !present;
        self.touch_all(node);
    }

    pub fn is_present(&self, node: NodeId) -> bool {
        !self.stations[node.index()].absent
    }

    /// Ends the instant, and adds the links that differ from before it, sorted by (from, to).
    pub fn settle(&mut self, at: Time, changes: &mut VecDeque<LinkChange>) {
        let mut touched = std::mem::take(&mut self.touched);
        touched.sort_unstable();
        touched.dedup();
        for (from, to) in touched {
            let state = self.state((from, to));
            let up = self.decide((from, to), state);
            if up != state.up {
                self.entry((from, to)).up = up;
                changes.push_back(LinkChange { at, from, to, up });
            }
            if !up {
                self.forget_if_idle((from, to));
            }
        }
    }

    fn decide(&self, (from, to): Link, state: State) -> bool {
        let (from, to) = (&self.stations[from.index()], &self.stations[to.index()]);
        let wanted = match state.hold {
            Hold::Free => state.listed || state.near,
            hold => hold == Hold::Up,
        };
        wanted && from.is_on() && to.is_on() && !from.is_parted_from(to)
    }

    fn state(&self, (from, to): Link) -> State {
        let station = &self.stations[from.index()];
        (station.find(to)).map_or_else(|_| State::default(), |at| station.peers[at].1)
    }

    fn entry(&mut self, (from, to): Link) -> &mut State {
        let station = &mut self.stations[from.index()];
        let at = station.find(to).unwrap_or_else(|at| {
            station.peers.insert(at, (to, State::default()));
            at
        });
        &mut station.peers[at].1
    }

    fn update(&mut self, (from, to): Link, change: impl FnOnce(&mut State)) {
        if from != to {
            self.entry((to, from));
            change(self.entry((from, to)));
            self.touched.push((from, to));
        }
    }

    fn touch_all(&mut self, node: NodeId) {
        let peers = self.stations[node.index()].peers.iter();
        (self.touched).extend(peers.flat_map(|&(peer, _)| [(node, peer), (peer, node)]));
    }

    /// Keeps memory in step with the links that exist, not with all that ever did.
    fn forget_if_idle(&mut self, (a, b): Link) {
        let both = [(a, b), (b, a)];
        if both
            .iter()
            .all(|&link| self.state(link) == State::default())
        {
            for (from, to) in both {
                let station = &mut self.stations[from.index()];
                if let Ok(at) = station.find(to) {
                    station.peers.remove(at);
                }
            }
        }
    }
}
