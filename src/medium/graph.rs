//! The directed links that are up.

use crate::mobility::LinkChange;
use crate::node::NodeId;

pub struct Graph {
    /// Sorted, so that no result depends on the order in which links came up.
    neighbours: Vec<Vec<NodeId>>,
}

impl Graph {
    pub fn new(nodes: usize) -> Self {
        Self {
            neighbours: vec![Vec::new(); nodes],
        }
    }

    /// The nodes to which `node` has a link.
    pub fn from(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()]
    }

    pub fn apply(&mut self, change: LinkChange) {
        let list = &mut self.neighbours[change.from.index()];
        match (list.binary_search(&change.to), change.up) {
            (Err(place), true) => list.insert(place, change.to),
            (Ok(place), false) => drop(list.remove(place)),
            _ => {}
        }
    }
}
