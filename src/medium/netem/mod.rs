//! Links' profiles at work: a netem queue for each directed link, each with its own random stream.
//!
//! A queue exists from a link's first impaired frame until the link goes down.

mod chance;
mod damage;
mod queue;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::outbox::Outbox;
use super::{Fate, Profile, Shape};
use crate::mobility::{Layout, LinkChange};
use crate::node::NodeId;
use crate::random::{self, Rng};
use crate::units::Time;
use crate::wire::Frame;
use queue::Queue;

/// (from, to).
type Link = (NodeId, NodeId);

struct Active {
    queue: Queue,
    /// The one entry in the heap of wakes that counts.
    wake: Option<Time>,
}

/// Which profile each link has, and the random stream that goes with it.
struct Profiles {
    names: Arc<[String]>,
    seed: u64,
    /// `None` when it changes nothing.
    default: Option<Arc<Profile>>,
    own: FxHashMap<Link, Arc<Profile>>,
    /// When links came up, if after the start, so that one that returns does not repeat its draws.
    up_since: FxHashMap<Link, Time>,
}

impl Profiles {
    fn of(&self, link: Link) -> Option<&Arc<Profile>> {
        self.own.get(&link).or(self.default.as_ref())
    }

    fn stream(&self, (from, to): Link, profile: &Profile, since: Time) -> Rng {
        let (from, to) = (&self.names[from.index()], &self.names[to.index()]);
        let seed = profile.seed.unwrap_or(self.seed);
        random::stream(seed, &["link", from, to, &since.as_nanos().to_string()])
    }

    fn start(&self, link: Link) -> Option<Active> {
        let profile = self.of(link)?;
        let since = self.up_since.get(&link).copied().unwrap_or_default();
        let queue = Queue::new(link.1, profile.clone(), self.stream(link, profile, since));
        Some(Active { queue, wake: None })
    }
}

/// The last stage of every frame's way to a receiver.
pub struct Netem {
    profiles: Profiles,
    active: FxHashMap<Link, Active>,
    wakes: BinaryHeap<Reverse<(Time, Link)>>,
    pub out: Outbox,
}

impl Netem {
    pub fn new(layout: &Layout, default: &Profile) -> Self {
        let profiles = Profiles {
            names: layout.names.clone(),
            seed: layout.seed,
            default: (!default.is_clear()).then(|| Arc::new(default.clone())),
            own: FxHashMap::default(),
            up_since: FxHashMap::default(),
        };
        Self {
            profiles,
            active: FxHashMap::default(),
            wakes: BinaryHeap::new(),
            out: Outbox::default(),
        }
    }

    /// Passes a frame through the profile of the link from its sender to `receiver`.
    #[inline]
    pub fn carry(&mut self, now: Time, frame: &Frame, receiver: NodeId) {
        if self.profiles.default.is_none() && self.profiles.own.is_empty() {
            self.out.push(now, receiver, Fate::Heard(frame.clone()));
        } else {
            self.impair(now, frame, receiver);
        }
    }

    fn impair(&mut self, now: Time, frame: &Frame, receiver: NodeId) {
        let link = (frame.sender(), receiver);
        let active = match self.active.entry(link) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => match self.profiles.start(link) {
                Some(active) => entry.insert(active),
                None => return self.out.push(now, receiver, Fate::Heard(frame.clone())),
            },
        };
        active.queue.offer(now, frame, &mut self.out);
        let wake = active.release(now, &mut self.out);
        self.wakes.extend(wake.map(|at| Reverse((at, link))));
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.wakes.peek().map(|Reverse((at, _))| *at)
    }

    /// Does what is due at [`Self::next_wake`].
    pub fn step(&mut self) {
        if let Some(Reverse((now, link))) = self.wakes.pop()
            && let Some(active) = self.active.get_mut(&link)
            && active.wake == Some(now)
        {
            let wake = active.release(now, &mut self.out);
            self.wakes.extend(wake.map(|at| Reverse((at, link))));
        }
    }

    pub fn shape(&mut self, now: Time, shape: &Shape) {
        let profile = Arc::new(shape.profile.clone());
        for &link in &shape.links {
            self.profiles.own.insert(link, profile.clone());
            if let Some(active) = self.active.get_mut(&link) {
                let stream = self.profiles.stream(link, &profile, now);
                active.queue.change(profile.clone(), stream);
            }
        }
    }

    pub fn link_changed(&mut self, change: LinkChange) {
        let link = (change.from, change.to);
        if !change.up {
            self.profiles.up_since.remove(&link);
            if let Some(active) = self.active.remove(&link) {
                active.queue.cut(change.at, &mut self.out);
            }
        } else if change.at > Time::ZERO && self.profiles.of(link).is_some() {
            self.profiles.up_since.insert(link, change.at);
        }
    }
}

impl Active {
    /// Delivers what is due, and returns a time to wake at if that is a new one.
    fn release(&mut self, now: Time, out: &mut Outbox) -> Option<Time> {
        let wake = self.queue.release(now, out);
        let before = std::mem::replace(&mut self.wake, wake);
        wake.filter(|_| wake != before)
    }
}
