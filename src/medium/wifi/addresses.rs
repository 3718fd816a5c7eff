//! Which node answers to an Ethernet address.

use rustc_hash::FxHashMap;

use crate::node::{Mac, NodeId};

/// Past this many, what was learnt is forgotten and learnt again.
const MAX_LEARNT: usize = 1 << 18;

/// A node has its own address, and any other that it was the last to send from.
#[derive(Default)]
pub struct Addresses {
    learnt: FxHashMap<Mac, NodeId>,
}

impl Addresses {
    pub fn learn(&mut self, source: Mac, node: NodeId) {
        if self.learnt.len() >= MAX_LEARNT {
            self.learnt.clear();
        }
        if source != node.mac() {
            self.learnt.insert(source, node);
        } else if !self.learnt.is_empty() {
            self.learnt.remove(&source);
        }
    }

    /// The result may be past the scenario's last node.
    pub fn owner(&self, address: Mac) -> Option<NodeId> {
        self.learnt
            .get(&address)
            .copied()
            .or_else(|| NodeId::from_mac(address))
    }
}
