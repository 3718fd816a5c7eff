//! The medium together with the timeline that feeds it.

use bytes::Bytes;

use super::{Config, Event, Shape};
use crate::mobility::{Command, Fix, Layout};
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::Frame;

/// Every method takes the time, which never goes back, and expects [`Self::poll`] to have been
/// drained up to it.
pub struct Air {}

impl Air {
    pub fn new(_layout: &Layout, _config: &Config) -> Self {
        todo!()
    }

    /// Hands an Ethernet frame to a node's radio, and returns it with its id.
    pub fn send(&mut self, _now: Time, _node: NodeId, _bytes: Bytes) -> Frame {
        todo!()
    }

    /// When [`Self::poll`] should next be called.
    pub fn next_wake(&self) -> Option<Time> {
        todo!()
    }

    /// The next event at or before `now`. Events come in time order, with their logical times.
    pub fn poll(&mut self, _now: Time) -> Option<Event> {
        todo!()
    }

    /// Carries out a command that is not in the layout's script.
    pub fn apply(&mut self, _now: Time, _command: &Command) {
        todo!()
    }

    /// Changes links' profile, beyond the configured changes.
    pub fn shape(&mut self, _now: Time, _shape: &Shape) {
        todo!()
    }

    /// Where a node is.
    pub fn fix(&self, _node: NodeId, _now: Time) -> Option<Fix> {
        todo!()
    }
}
