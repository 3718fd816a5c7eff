//! When each link came up and went down, as the run recorded it, in bounded memory.
//!
//! A run with too many changes is first seen at wider steps of time, and then through a sample of
//! its links. What is kept is exact at every multiple of the step.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::mobility::LinkChange;
use crate::node::NodeId;

const MOST_CHANGES: usize = 200_000;
/// Links are sampled rather than seen at fewer moments than this.
const FEWEST_STEPS: u64 = 100;

type Link = (NodeId, NodeId);

#[derive(Clone, Debug)]
pub struct LinkHistory {
    /// A change is put off to the next multiple of this power of two.
    pub step_ms: u64,
    /// One pair of nodes in this many is kept.
    pub one_in: u64,
    flips: FxHashMap<Link, Vec<u64>>,
    changes: usize,
}

impl Default for LinkHistory {
    fn default() -> Self {
        Self {
            step_ms: 1,
            one_in: 1,
            flips: FxHashMap::default(),
            changes: 0,
        }
    }
}

impl LinkHistory {
    /// Only links among this many first nodes are kept.
    pub const NODES: usize = 10_000;

    /// The milliseconds at which the link from one node to another came up, went down, and so on.
    pub fn flips(&self, from: NodeId, to: NodeId) -> &[u64] {
        self.flips.get(&(from, to)).map_or(&[], Vec::as_slice)
    }

    /// Every directed link that was ever up, in no order.
    pub fn links(&self) -> impl Iterator<Item = Link> {
        self.flips.keys().copied()
    }

    pub(super) fn add(&mut self, change: LinkChange) {
        let LinkChange { at, from, to, up } = change;
        let (link, ms) = ((from, to), at.as_nanos().div_ceil(1_000_000));
        let kept = from.max(to).index() < Self::NODES && is_sampled(link, self.one_in);
        if !kept || (self.flips(from, to).len() % 2 == 1) == up {
            return;
        }
        let flips = self.flips.entry(link).or_default();
        self.changes -= flips.len();
        flip(flips, ms.next_multiple_of(self.step_ms));
        self.changes += flips.len();
        if flips.is_empty() {
            self.flips.remove(&link);
        }
        if self.changes > MOST_CHANGES {
            self.thin(ms);
        }
    }

    #[cold]
    fn thin(&mut self, now_ms: u64) {
        while self.changes > MOST_CHANGES * 3 / 4 {
            let mostly_still = self.changes < self.flips.len() * 3 / 2;
            if mostly_still || 2 * self.step_ms * FEWEST_STEPS > now_ms {
                self.one_in *= 2;
            } else {
                self.step_ms *= 2;
            }
            self.flips.retain(|&link, flips| {
                for ms in std::mem::take(flips) {
                    flip(flips, ms.next_multiple_of(self.step_ms));
                }
                !flips.is_empty() && is_sampled(link, self.one_in)
            });
            self.changes = self.flips.values().map(Vec::len).sum();
        }
    }
}

/// Two flips at one moment undo each other.
fn flip(flips: &mut Vec<u64>, ms: u64) {
    if flips.pop_if(|last| *last >= ms).is_none() {
        flips.push(ms);
    }
}

/// Both directions of a link share one fate.
fn is_sampled((from, to): Link, one_in: u64) -> bool {
    let hash = FxBuildHasher.hash_one((from.min(to), from.max(to)));
    hash.is_multiple_of(one_in)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Time;

    fn change(ms: u64, from: u32, to: u32, up: bool) -> LinkChange {
        let (at, from, to) = (Time::from_nanos(ms * 1_000_000), NodeId(from), NodeId(to));
        LinkChange { at, from, to, up }
    }

    #[test]
    fn keeps_net_changes_only() {
        let mut history = LinkHistory::default();
        let states = [(0, true), (3, true), (5, false), (5, true), (9, false)];
        for (ms, up) in states {
            history.add(change(ms, 0, 1, up));
        }
        assert_eq!(history.flips(NodeId(0), NodeId(1)), [0, 9]);
        assert_eq!(history.links().count(), 1);
    }

    #[test]
    fn a_long_run_stays_exact_at_wider_steps() {
        let (mut history, count) = (LinkHistory::default(), 2 * MOST_CHANGES as u64);
        (0..count).for_each(|turn| history.add(change(turn * 3, 0, 1, turn % 2 == 0)));
        let flips = history.flips(NodeId(0), NodeId(1));
        assert!(flips.len() <= MOST_CHANGES && history.step_ms > 1 && history.one_in == 1);
        for ms in (0..count * 3).step_by(history.step_ms as usize * 97) {
            let up = flips.partition_point(|&at| at <= ms) % 2 == 1;
            assert_eq!(up, ms / 3 % 2 == 0, "at {ms} ms");
        }
    }

    #[test]
    fn a_dense_network_is_sampled_by_pairs() {
        let mut history = LinkHistory::default();
        for from in 0..500 {
            (0..500).for_each(|to| history.add(change(0, from, to, true)));
        }
        assert_eq!((history.step_ms, history.one_in), (1, 2));
        assert!((120_000..130_000).contains(&history.links().count()));
        assert!((history.links()).all(|(from, to)| history.flips(to, from) == [0]));
    }
}
