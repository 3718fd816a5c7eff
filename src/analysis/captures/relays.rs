//! Who transmitted each stream, by link address, and at which of those stations each capture was taken.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::findings::Relay;
use crate::node::Mac;
use crate::units::Time;

/// One station's frames in one capture. The greater is nearer to being the station's own capture.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Heard {
    frames: u64,
    first: Reverse<Time>,
}

impl Heard {
    const NEVER: Self = Self {
        frames: 0,
        first: Reverse(Time::MAX),
    };

    #[inline]
    fn absorb(&mut self, other: Self) {
        self.frames += other.frames;
        self.first = self.first.max(other.first);
    }
}

pub struct Transmissions {
    /// By stream, capture and transmitter.
    heard: FxHashMap<(u32, u32, Mac), Heard>,
    limit: usize,
}

impl Transmissions {
    pub fn new(limit: usize) -> Self {
        Self {
            heard: FxHashMap::default(),
            limit,
        }
    }

    #[inline]
    pub fn add(&mut self, stream: u32, capture: u32, transmitter: Mac, at: Time) {
        let key = (stream, capture, transmitter);
        let frame = Heard {
            frames: 1,
            first: Reverse(at),
        };
        if let Some(heard) = self.heard.get_mut(&key) {
            heard.absorb(frame);
        } else if self.heard.len() < self.limit {
            self.heard.insert(key, frame);
        }
    }

    pub fn warning(&self) -> Option<String> {
        let limit = self.limit;
        (self.heard.len() >= limit).then(|| {
            format!("the limit of {limit} transmitters was reached; relays may be missing")
        })
    }

    /// By stream, every transmitter but its `source`, with the frames of the capture that saw most.
    pub fn relays(
        &self,
        files: &[String],
        source: impl Fn(u32) -> Option<Mac>,
    ) -> BTreeMap<u32, Vec<Relay>> {
        let mut most = BTreeMap::<(u32, Mac), u64>::new();
        for (&(stream, _, station), heard) in &self.heard {
            if source(stream) != Some(station) {
                let frames = most.entry((stream, station)).or_default();
                *frames = heard.frames.max(*frames);
            }
        }
        let mut most = Vec::from_iter(most);
        most.sort_by_key(|&(_, frames)| Reverse(frames));
        let homes = self.homes().unwrap_or_default();
        let mut relays = BTreeMap::<u32, Vec<Relay>>::new();
        for ((stream, station), frames) in most {
            relays.entry(stream).or_default().push(Relay {
                address: station.map(|byte| format!("{byte:02x}")).join(":"),
                file: homes
                    .get(&station)
                    .map(|&home| files[home as usize].clone()),
                frames,
            });
        }
        relays
    }

    /// A station's own capture has all its frames, and has them first. That is trusted only if it
    /// gives every station a capture to itself, which a missing capture or a wrong clock upsets.
    fn homes(&self) -> Option<BTreeMap<Mac, u32>> {
        let mut stations = BTreeMap::<Mac, BTreeMap<u32, Heard>>::new();
        for (&(_, capture, station), &heard) in &self.heard {
            let captures = stations.entry(station).or_default();
            let sum = captures.entry(capture).or_insert(Heard::NEVER);
            sum.absorb(heard);
        }
        let mut taken = BTreeSet::new();
        let home = |(station, captures)| {
            let home = clear_winner(captures)?;
            taken.insert(home).then_some((station, home))
        };
        stations.into_iter().map(home).collect()
    }
}

fn clear_winner(captures: BTreeMap<u32, Heard>) -> Option<u32> {
    let mut ranked = Vec::from_iter(captures);
    ranked.sort_by_key(|&(_, heard)| heard);
    let &[(_, second), (capture, best)] = ranked.last_chunk()?;
    (best > second).then_some(capture)
}
