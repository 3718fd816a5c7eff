//! Plays a [`Layout`] as link changes.

use super::{Command, Fix, Layout};
use crate::node::NodeId;
use crate::units::Time;

/// One direction of a link comes up or goes down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkChange {
    pub at: Time,
    pub from: NodeId,
    pub to: NodeId,
    pub up: bool,
}

/// The link changes of a run, produced as they are asked for. The starting links come up at time 0.
pub struct Timeline {}

impl Timeline {
    pub fn new(_layout: &Layout) -> Self {
        todo!()
    }

    /// No change comes before this time. There may be none at it, if it is only a time to look again.
    pub fn next_wake(&self) -> Option<Time> {
        todo!()
    }

    /// The next change at or before `now`.
    pub fn poll(&mut self, _now: Time) -> Option<LinkChange> {
        todo!()
    }

    /// Carries out a command that is not in the script. Its changes come from [`Self::poll`].
    pub fn apply(&mut self, _now: Time, _command: &Command) {
        todo!()
    }

    /// Where a node is at `now`, up to which all changes must have been polled.
    pub fn fix(&self, _node: NodeId, _now: Time) -> Option<Fix> {
        todo!()
    }
}
