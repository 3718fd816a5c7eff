//! The events that wait to be polled, and the numbering of frames.

use std::collections::VecDeque;

use bytes::Bytes;

use super::{Cause, Event, Fate};
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::Frame;

#[derive(Default)]
pub struct Outbox {
    pub events: VecDeque<Event>,
    frames: u64,
}

impl Outbox {
    /// A frame with the next id.
    pub fn frame(&mut self, sender: NodeId, bytes: Bytes) -> Frame {
        self.frames += 1;
        Frame::new(self.frames - 1, sender, bytes)
    }

    #[inline]
    pub fn push(&mut self, at: Time, node: NodeId, fate: Fate) {
        self.events.push_back(Event { at, node, fate });
    }

    pub fn lost(&mut self, at: Time, receiver: NodeId, frame: &Frame, cause: Cause) {
        self.push(at, receiver, Fate::Lost(frame.clone(), cause));
    }
}
