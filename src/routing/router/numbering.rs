//! Gives each of a node's datagrams the next IP ID.
//!
//! Kernels repeat IDs or leave them 0, and relays would take such packets for copies of each other.

use std::collections::VecDeque;

use crate::wire::Packet;
use crate::wire::reassembly::{DatagramKey, datagram_key};

/// Datagrams whose fragments may be on their way at once.
const MAX_OPEN: usize = 32;

pub struct Numbering {
    last: u16,
    /// The numbers of recent fragmented datagrams, newest first.
    open: VecDeque<(DatagramKey, u16)>,
}

impl Numbering {
    pub fn starting_at(last: u16) -> Self {
        Self {
            last,
            open: VecDeque::new(),
        }
    }

    pub fn number(&mut self, packet: &Packet) -> Packet {
        let key = datagram_key(packet);
        if packet.fragment_offset() > 0
            && let Some(&(_, id)) = self.open.iter().find(|open| open.0 == key)
        {
            return packet.with_id(id);
        }
        self.last = self.last.wrapping_add(1);
        if packet.is_fragment() {
            self.open.truncate(MAX_OPEN - 1);
            self.open.push_front((key, self.last));
        }
        packet.with_id(self.last)
    }
}
