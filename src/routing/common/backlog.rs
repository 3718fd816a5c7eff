//! Packets that wait while a route is sought.

use std::collections::VecDeque;
use std::time::Duration;

use crate::units::Time;
use crate::wire::Packet;

const CAPACITY: usize = 1024;
/// As in ns-2 and ns-3.
const PATIENCE: Duration = Duration::from_secs(30);

/// When it is full, the oldest packet makes room.
#[derive(Debug)]
pub struct Backlog<K>(VecDeque<(K, Time, Packet)>);

impl<K> Default for Backlog<K> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<K: PartialEq> Backlog<K> {
    /// Keeps a packet until the route to `key` is found.
    pub fn hold(&mut self, now: Time, key: K, packet: Packet) {
        if self.0.len() == CAPACITY {
            self.0.pop_front();
        }
        self.0.push_back((key, now + PATIENCE, packet));
    }

    /// Takes out what waits for `key`, oldest first, and forgets what has waited too long.
    pub fn release(&mut self, now: Time, key: &K) -> Vec<Packet> {
        let mut released = Vec::new();
        self.0.retain(|(waits_for, until, packet)| {
            if waits_for == key && *until > now {
                released.push(packet.clone());
            }
            waits_for != key && *until > now
        });
        released
    }
}
