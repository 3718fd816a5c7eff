//! The medium together with the timeline that feeds it.

use std::collections::VecDeque;

use bytes::Bytes;

use super::graph::Graph;
use super::netem::Netem;
use super::{Config, Event, Fate, Shape};
use crate::mobility::{Command, Fix, Layout, LinkChange, Timeline};
use crate::node::NodeId;
use crate::units::Time;
use crate::wire::Frame;

/// Every method takes the time, which never goes back, and expects [`Self::poll`] to have been
/// drained up to it.
pub struct Air {
    timeline: Timeline,
    reach: Graph,
    shapes: VecDeque<(Time, Shape)>,
    netem: Netem,
}

impl Air {
    pub fn new(layout: &Layout, config: &Config) -> Self {
        Self {
            timeline: Timeline::new(layout),
            reach: Graph::new(layout.names.len()),
            shapes: config.shapes.iter().cloned().collect(),
            netem: Netem::new(layout, &config.profile),
        }
    }

    /// Hands an Ethernet frame to a node's radio, and returns it with its id.
    pub fn send(&mut self, now: Time, node: NodeId, bytes: Bytes) -> Frame {
        let frame = self.netem.out.frame(node, bytes);
        for &neighbour in self.reach.from(node) {
            self.netem.carry(now, &frame, neighbour);
        }
        frame
    }

    /// When [`Self::poll`] should next be called.
    pub fn next_wake(&self) -> Option<Time> {
        let waiting = self.netem.out.events.front().map(|event| event.at);
        waiting.or_else(|| self.next_step())
    }

    fn next_shape(&self) -> Option<Time> {
        self.shapes.front().map(|(at, _)| *at)
    }

    fn next_step(&self) -> Option<Time> {
        let wakes = [
            self.next_shape(),
            self.timeline.next_wake(),
            self.netem.next_wake(),
        ];
        wakes.into_iter().flatten().min()
    }

    /// The next event at or before `now`. Events come in time order, with their logical times.
    #[inline]
    pub fn poll(&mut self, now: Time) -> Option<Event> {
        while self.netem.out.events.is_empty() {
            self.step(self.next_step().filter(|&at| at <= now)?);
        }
        self.netem.out.events.pop_front()
    }

    fn step(&mut self, at: Time) {
        if let Some((_, shape)) = self.shapes.pop_front_if(|(due, _)| *due == at) {
            self.netem.shape(at, &shape);
        } else if self.timeline.next_wake() != Some(at) {
            self.netem.step();
        } else if let Some(change) = self.timeline.poll(at) {
            self.link_changed(change);
        }
    }

    fn link_changed(&mut self, change: LinkChange) {
        let LinkChange { at, from, to, up } = change;
        self.netem.out.push(at, from, Fate::Link { to, up });
        self.reach.apply(change);
        self.netem.link_changed(change);
    }

    /// Carries out a command that is not in the layout's script.
    pub fn apply(&mut self, now: Time, command: &Command) {
        self.timeline.apply(now, command);
    }

    /// Changes links' profile, beyond the configured changes.
    pub fn shape(&mut self, now: Time, shape: &Shape) {
        self.netem.shape(now, shape);
    }

    /// Where a node is.
    pub fn fix(&self, node: NodeId, now: Time) -> Option<Fix> {
        self.timeline.fix(node, now)
    }
}
