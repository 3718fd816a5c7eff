//! What the nodes will do next, in time order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::node::NodeId;
use crate::units::Time;

/// Tasks of one instant are done in this order, so a verb takes effect before a datagram of its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Task {
    /// The scenario's event with this index.
    Event(u32),
    /// The next datagram of the source with this index.
    Send {
        source: u32,
        sequence: u32,
    },
    Wake(NodeId),
}

#[derive(Default)]
pub struct Agenda(BinaryHeap<Reverse<(Time, Task)>>);

impl Agenda {
    pub fn add(&mut self, at: Time, task: Task) {
        self.0.push(Reverse((at, task)));
    }

    pub fn next_time(&self) -> Option<Time> {
        self.0.peek().map(|&Reverse((at, _))| at)
    }

    pub fn pop(&mut self) -> Option<Task> {
        self.0.pop().map(|Reverse((_, task))| task)
    }
}
