//! Probes: which neighbours there are, and which of them hear this node.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::{Dvmrp, Task};
use crate::routing::Io;
use crate::wire::dvmrp::{ALL_ROUTERS, Message};

const MAX_NEIGHBOURS: usize = 1024;
/// The most that the probe for a new neighbour waits, so that one serves several.
const ANSWER_WITHIN: Duration = Duration::from_millis(40);

#[derive(Default)]
pub struct Neighbour {
    generation: Option<u32>,
    /// Whether its last probe listed this node. Only then are its routes used.
    pub hears_us: bool,
}

impl Dvmrp {
    /// Notes any message from a node, and says whether there is room for it as a neighbour.
    pub(super) fn hear(&mut self, io: &mut Io, from: Ipv4Addr) -> bool {
        let now = io.now();
        self.expire_neighbours(io);
        let until = now + self.settings.neighbour_timeout();
        if self.neighbours.contains(now, &from) {
            self.neighbours.extend(now, &from, until);
        } else if self.neighbours.iter(now).count() < MAX_NEIGHBOURS {
            self.neighbours.insert(from, Neighbour::default(), until);
            self.probe_soon(io);
        } else {
            return false;
        }
        true
    }

    pub(super) fn receive_probe(
        &mut self,
        io: &mut Io,
        from: Ipv4Addr,
        generation: u32,
        hears_us: bool,
    ) {
        let Some(neighbour) = self.neighbours.get_mut(io.now(), &from) else {
            return;
        };
        let restarted = neighbour
            .generation
            .replace(generation)
            .is_some_and(|old| old != generation);
        let heard_us = std::mem::replace(&mut neighbour.hears_us, hears_us);
        if restarted || (heard_us && !hears_us) {
            self.forget(io, from);
            self.probe_soon(io);
        }
        if hears_us {
            self.routes.note_adjacency(io.now(), io.address(), from);
        }
        if hears_us && (restarted || !heard_us) {
            self.routes.announce_all();
            self.choose_routes(io);
        }
    }

    pub(super) fn expire_neighbours(&mut self, io: &mut Io) {
        while let Some((lost, _)) = self.neighbours.pop_expired(io.now()) {
            self.forget(io, lost);
        }
    }

    fn forget(&mut self, io: &mut Io, neighbour: Ipv4Addr) {
        self.routes.forget(neighbour);
        for channel in self.channels(io.now()) {
            if let Some(tree) = self.trees.get_mut(io.now(), &channel) {
                tree.branches.forget(neighbour);
            }
        }
        self.choose_routes(io);
    }

    pub(super) fn probe_soon(&mut self, io: &mut Io) {
        if self.tasks.get(&Task::Answer).is_none() {
            self.tasks
                .set(Task::Answer, io.now() + io.jitter(ANSWER_WITHIN));
        }
    }

    pub(super) fn probe(&mut self, io: &mut Io) {
        self.tasks.cancel(&Task::Answer);
        let probe = Message::Probe {
            generation: self.generation,
            neighbours: self
                .neighbours
                .iter(io.now())
                .map(|entry| entry.0)
                .collect(),
        };
        io.broadcast(probe.emit(io.address(), ALL_ROUTERS));
    }
}
