//! A small network for the medium's tests, which keeps every event.

use std::time::Duration;

use bytes::Bytes;

use super::{Air, Cause, Config, Event, Fate, Model, Profile, Wifi};
use crate::mobility::{Layout, Point};
use crate::node::{Mac, NodeId};
use crate::units::Time;
use crate::wire::Frame;
use crate::wire::ethernet::{BROADCAST, Header};

pub fn micros(micros: u64) -> Time {
    Duration::from_micros(micros).into()
}

pub fn profile(words: &str) -> Profile {
    Profile::parse(words, &mut Vec::new()).unwrap()
}

pub fn wifi(settings: Wifi) -> Config {
    Config {
        model: Model::Wifi(settings),
        ..Config::default()
    }
}

/// Nodes 0 and upwards, with each pair joined both ways.
pub fn joined(nodes: usize, pairs: &[(u32, u32)]) -> Layout {
    let both = |&(a, b): &(u32, u32)| [(NodeId(a), NodeId(b)), (NodeId(b), NodeId(a))];
    Layout {
        names: (0..nodes).map(|node| format!("n{node}")).collect(),
        links: pairs.iter().flat_map(both).collect(),
        end: Time::MAX,
        seed: 1,
        ..Layout::default()
    }
}

/// Nodes at these metres along a line, with a range of 250 m.
pub fn along(metres: &[f64]) -> Layout {
    Layout {
        placed: metres
            .iter()
            .map(|&x| {
                Some(Point {
                    x,
                    ..Point::default()
                })
            })
            .collect(),
        range: Some(250.0),
        ..joined(metres.len(), &[])
    }
}

/// An Ethernet frame of `length` bytes in all.
pub fn bytes(source: Mac, destination: Mac, length: usize) -> Bytes {
    Header {
        destination,
        source,
        ether_type: 0x88b5,
    }
    .emit(&vec![0; length - 14])
}

pub struct Rig {
    pub air: Air,
    pub events: Vec<Event>,
}

impl Rig {
    pub fn new(layout: &Layout, config: &Config) -> Self {
        Self {
            air: Air::new(layout, config),
            events: Vec::new(),
        }
    }

    /// A frame of 528 bytes, which takes 2,392 us at 2 Mb/s.
    pub fn broadcast(&mut self, at_micros: u64, from: u32) -> Frame {
        self.send(at_micros, from, bytes(NodeId(from).mac(), BROADCAST, 528))
    }

    /// As long as a [`Self::broadcast`].
    pub fn unicast(&mut self, at_micros: u64, from: u32, to: u32) -> Frame {
        self.send(
            at_micros,
            from,
            bytes(NodeId(from).mac(), NodeId(to).mac(), 528),
        )
    }

    pub fn send(&mut self, at_micros: u64, from: u32, bytes: Bytes) -> Frame {
        self.air.send(micros(at_micros), NodeId(from), bytes)
    }

    /// Plays everything out, as a driver would.
    pub fn finish(&mut self) -> &Self {
        while let Some(now) = self.air.next_wake() {
            self.events
                .extend(std::iter::from_fn(|| self.air.poll(now)));
        }
        assert!(self.events.is_sorted_by_key(|event| event.at));
        self
    }

    fn at<T>(&self, node: u32, pick: impl Fn(u64, &Fate) -> Option<T>) -> Vec<T> {
        let here = self
            .events
            .iter()
            .filter(|event| event.node == NodeId(node));
        here.filter_map(|event| pick(event.at.as_nanos() / 1000, &event.fate))
            .collect()
    }

    /// The frames that a node heard, each with the time in microseconds.
    pub fn heard(&self, node: u32) -> Vec<(u64, Frame)> {
        self.at(node, |at, fate| match fate {
            Fate::Heard(frame) => Some((at, frame.clone())),
            _ => None,
        })
    }

    pub fn heard_at(&self, node: u32) -> Vec<u64> {
        self.heard(node).into_iter().map(|(at, _)| at).collect()
    }

    pub fn heard_ids(&self, node: u32) -> Vec<u64> {
        self.heard(node)
            .iter()
            .map(|(_, frame)| frame.id())
            .collect()
    }

    pub fn lost(&self, node: u32) -> Vec<Cause> {
        self.at(node, |_, fate| match fate {
            Fate::Lost(_, cause) => Some(*cause),
            _ => None,
        })
    }

    pub fn dropped(&self, node: u32) -> Vec<Cause> {
        self.at(node, |_, fate| match fate {
            Fate::Dropped(_, cause) => Some(*cause),
            _ => None,
        })
    }

    /// The start and the length of each of a node's transmissions, in microseconds.
    pub fn on_air(&self, node: u32) -> Vec<(u64, u64)> {
        self.at(node, |at, fate| match fate {
            Fate::Airtime(span) => Some((at, span.as_micros() as u64)),
            _ => None,
        })
    }
}

#[track_caller]
pub fn assert_near(measured: f64, wanted: f64, tolerance: f64) {
    assert!(
        (measured - wanted).abs() <= tolerance,
        "measured {measured}, wanted {wanted}"
    );
}
