//! One node's place in one group's tree.
//!
//! Towards the leader, sequence numbers never fall and distances always do. A node that looks for a
//! new upstream neighbour states a [`Need`] that its own branch cannot meet, which keeps out loops.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use crate::routing::common::is_newer;

/// Branches below one node. Any more are refused.
const MAX_BRANCHES: usize = 1024;

/// Where a node stands, as the leader's messages tell it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub leader: Ipv4Addr,
    /// The group's sequence number.
    pub sequence: u32,
    /// To the leader.
    pub hops: u8,
}

/// What a tree node must have to answer a request.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub sequence: Option<u32>,
    pub most_hops: Option<u16>,
}

/// The way to the leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uplink {
    /// This node leads. `news` is whether some of the tree has yet to hear so.
    Leader {
        news: bool,
    },
    Neighbour(Ipv4Addr),
    /// It broke, and is being repaired.
    Missing,
}

#[derive(Debug)]
pub struct Tree {
    pub uplink: Uplink,
    pub position: Position,
    /// Each neighbour below, with the group hellos in a row that it has not been heard to repeat.
    pub downstream: BTreeMap<Ipv4Addr, u8>,
}

impl Tree {
    pub fn new(position: Position) -> Self {
        Self {
            uplink: Uplink::Missing,
            position,
            downstream: BTreeMap::new(),
        }
    }

    pub fn upstream(&self) -> Option<Ipv4Addr> {
        match self.uplink {
            Uplink::Neighbour(neighbour) => Some(neighbour),
            _ => None,
        }
    }

    pub fn leads(&self) -> bool {
        matches!(self.uplink, Uplink::Leader { .. })
    }

    pub fn is_attached(&self) -> bool {
        self.uplink != Uplink::Missing
    }

    pub fn branches(&self) -> impl Iterator<Item = Ipv4Addr> {
        self.downstream.keys().copied()
    }

    /// The activated next hops, up and down.
    pub fn neighbours(&self) -> impl Iterator<Item = Ipv4Addr> {
        self.upstream().into_iter().chain(self.branches())
    }

    pub fn has_neighbour(&self, neighbour: Ipv4Addr) -> bool {
        self.upstream() == Some(neighbour) || self.downstream.contains_key(&neighbour)
    }

    /// Adds or confirms a branch, and says whether there was room.
    pub fn graft(&mut self, neighbour: Ipv4Addr) -> bool {
        let fits = self.downstream.len() < MAX_BRANCHES || self.downstream.contains_key(&neighbour);
        if fits {
            self.downstream.insert(neighbour, 0);
        }
        fits
    }

    /// Takes the number that follows the newer of its own and `other`.
    pub fn renumber_after(&mut self, other: Option<u32>) {
        let own = self.position.sequence;
        let newer = other.filter(|&other| is_newer(other, own)).unwrap_or(own);
        self.position.sequence = newer.wrapping_add(1);
    }

    pub fn meets(&self, need: Need) -> bool {
        let Position { sequence, hops, .. } = self.position;
        self.is_attached()
            && need.sequence.is_none_or(|least| !is_newer(least, sequence))
            && need.most_hops.is_none_or(|most| u16::from(hops) <= most)
    }
}
