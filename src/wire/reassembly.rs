//! Puts IPv4 fragments together again, in bounded memory.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::time::Duration;

use super::Packet;
use crate::units::Time;

/// Linux's `ipfrag_time`.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_DATAGRAMS: usize = 64;
const MAX_FRAGMENTS: usize = 128;

/// What the fragments of one datagram share: source, destination, protocol and ID.
pub type DatagramKey = (Ipv4Addr, Ipv4Addr, u8, u16);

pub fn datagram_key(packet: &Packet) -> DatagramKey {
    (
        packet.source(),
        packet.destination(),
        packet.protocol(),
        packet.id(),
    )
}

/// The datagrams of which only some fragments have come, oldest first.
#[derive(Debug, Default)]
pub struct Reassembly(VecDeque<Partial>);

#[derive(Debug)]
struct Partial {
    key: DatagramKey,
    until: Time,
    by_offset: BTreeMap<usize, Packet>,
}

impl Reassembly {
    /// The whole datagram, if this packet is one or completes one.
    pub fn add(&mut self, now: Time, packet: Packet) -> Option<Packet> {
        if !packet.is_fragment() {
            return Some(packet);
        }
        self.0.retain(|partial| partial.until > now);
        let key = datagram_key(&packet);
        let mut partial = match self.0.iter().position(|partial| partial.key == key) {
            Some(index) => self.0.remove(index)?,
            None => Partial {
                key,
                until: now + PATIENCE,
                by_offset: BTreeMap::new(),
            },
        };
        partial.by_offset.insert(packet.fragment_offset(), packet);
        let whole = partial.whole();
        if whole.is_none() && partial.by_offset.len() < MAX_FRAGMENTS {
            if self.0.len() == MAX_DATAGRAMS {
                self.0.pop_front();
            }
            self.0.push_back(partial);
        }
        whole
    }
}

impl Partial {
    fn whole(&self) -> Option<Packet> {
        let (_, last) = self.by_offset.last_key_value()?;
        if last.more_fragments() {
            return None;
        }
        let mut payload = Vec::new();
        for (&offset, fragment) in &self.by_offset {
            if offset != payload.len() {
                return None;
            }
            payload.extend_from_slice(fragment.payload());
        }
        Some(self.by_offset[&0].with_part(&payload, 0, false))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn packet(size: usize) -> Packet {
        let payload: Vec<u8> = (0..size).map(|at| (at % 251) as u8).collect();
        Packet::new(
            Ipv4Addr::new(10, 0, 0, 1),
            Ipv4Addr::new(239, 0, 0, 1),
            17,
            9,
            &payload,
        )
    }

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn fragments_in_any_rotation_give_the_datagram(size in 0..20_000_usize, mtu in 576..1500_usize, turn: usize) {
            let mut fragments = packet(size).fragments(mtu);
            let turn = turn % fragments.len();
            fragments.rotate_left(turn);
            let mut reassembly = Reassembly::default();
            let mut wholes = Vec::new();
            for fragment in fragments {
                prop_assert!(fragment.bytes().len() <= mtu);
                wholes.extend(reassembly.add(Time::ZERO, Packet::parse(fragment.bytes().clone()).unwrap()));
            }
            prop_assert_eq!(wholes, [packet(size)]);
        }
    }

    #[test]
    fn lone_fragments_do_not_pile_up() {
        let mut reassembly = Reassembly::default();
        for id in 0..1000 {
            let first = packet(3000).with_id(id).fragments(1500).remove(0);
            assert_eq!(reassembly.add(Time::ZERO, first), None);
        }
        assert_eq!(reassembly.0.len(), MAX_DATAGRAMS);
    }
}
