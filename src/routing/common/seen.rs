//! The duplicate cache.

use std::collections::VecDeque;
use std::hash::Hash;
use std::time::Duration;

use rustc_hash::FxHashSet;

use crate::routing::Table;
use crate::units::Time;
use crate::wire::Packet;

/// Longer than a copy can wait in a congested network's queues.
const LIFETIME: Duration = Duration::from_secs(30);
/// Well under the 65,536 IP IDs, so that a source's number is forgotten before it comes round again.
const CAPACITY: usize = 16_384;

/// What the copies of a packet share (RFC 6621): protocol, addresses, ID and fragment offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PacketKey(u64, u64);

impl PacketKey {
    /// Packed, with a time.
    pub const ENTRY_BYTES: usize = 17;

    pub fn of(packet: &Packet) -> Self {
        let addresses =
            u64::from(packet.source().to_bits()) << 32 | u64::from(packet.destination().to_bits());
        let offset = packet.fragment_offset() as u64;
        Self(
            addresses,
            offset << 24 | u64::from(packet.protocol()) << 16 | u64::from(packet.id()),
        )
    }
}

/// The keys that were met lately.
#[derive(Debug)]
pub struct Seen<K> {
    keys: FxHashSet<K>,
    /// Each key with its expiry, oldest first.
    order: VecDeque<(Time, K)>,
    lifetime: Duration,
}

impl<K> Default for Seen<K> {
    fn default() -> Self {
        Self::lasting(LIFETIME)
    }
}

impl<K> Seen<K> {
    pub fn lasting(lifetime: Duration) -> Self {
        Self {
            keys: FxHashSet::default(),
            order: VecDeque::new(),
            lifetime,
        }
    }

    /// The cache as a table of one row, since its size is all that anyone wants to know.
    pub fn table(&self, now: Time, name: &str, entry_bytes: usize) -> Table {
        let entries = self.order.len() - self.order.partition_point(|&(until, _)| until <= now);
        Table::new(
            name,
            ["entries"],
            entries * entry_bytes,
            [[entries.to_string()]],
        )
    }
}

impl<K: Copy + Eq + Hash> Seen<K> {
    /// Whether this is the first meeting with `key`, which is remembered from now on.
    pub fn is_new(&mut self, now: Time, key: K) -> bool {
        while let Some(&(until, oldest)) = self.order.front()
            && (until <= now || self.order.len() > CAPACITY)
        {
            self.order.pop_front();
            self.keys.remove(&oldest);
        }
        let new = self.keys.insert(key);
        if new {
            self.order.push_back((now + self.lifetime, key));
        }
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_forgotten_after_its_lifetime() {
        let mut seen = Seen::default();
        let answers = [0.0, 29.0, 30.0].map(|at| seen.is_new(Time::from_secs_f64(at), 7));
        assert_eq!(answers, [true, false, true]);
    }

    #[test]
    fn numbers_that_wrap_around_are_new_again() {
        let mut seen = Seen::default();
        assert!((0..200_000_u32).all(|count| seen.is_new(Time::ZERO, count as u16)));
        assert!(seen.keys.len() <= CAPACITY + 1);
    }
}
