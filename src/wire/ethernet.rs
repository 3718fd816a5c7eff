//! Ethernet frames, as a node's `wlan0` sends and hears them.

use std::net::Ipv4Addr;
use std::sync::Arc;

use bytes::{BufMut, Bytes};

use super::{Malformed, Packet};
use crate::node::{Mac, NodeId};

pub const HEADER_BYTES: usize = 14;
pub const BROADCAST: Mac = [0xff; 6];
pub const IPV4: u16 = 0x0800;

/// One frame that a node sent. Clones are cheap and share the bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame(Arc<Shared>);

#[derive(Debug, PartialEq, Eq)]
struct Shared {
    id: u64,
    sender: NodeId,
    bytes: Bytes,
}

impl Frame {
    /// Within a run, frames with one `id` have the same sender and bytes. Ids count upwards.
    pub fn new(id: u64, sender: NodeId, bytes: Bytes) -> Self {
        Self(Arc::new(Shared { id, sender, bytes }))
    }

    pub fn id(&self) -> u64 {
        self.0.id
    }

    pub fn sender(&self) -> NodeId {
        self.0.sender
    }

    /// From the Ethernet header on, with no checksum at the end.
    pub fn bytes(&self) -> &Bytes {
        &self.0.bytes
    }
}

/// The start of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub destination: Mac,
    pub source: Mac,
    pub ether_type: u16,
}

impl Header {
    pub fn parse(frame: &[u8]) -> Result<Self, Malformed> {
        let mut fields = super::Reader::new(frame);
        Ok(Self {
            destination: fields.array()?,
            source: fields.array()?,
            ether_type: fields.u16()?,
        })
    }

    /// A whole frame: this header, then `payload`.
    pub fn emit(&self, payload: &[u8]) -> Bytes {
        let mut frame = Vec::with_capacity(HEADER_BYTES + payload.len());
        frame.put_slice(&self.destination);
        frame.put_slice(&self.source);
        frame.put_u16(self.ether_type);
        frame.put_slice(payload);
        frame.into()
    }

    /// Whether it is for one station, and so acknowledged on the air.
    pub fn is_unicast(&self) -> bool {
        self.destination[0] & 1 == 0
    }
}

/// The frame that carries `packet` from one station to another.
pub fn frame(source: Mac, destination: Mac, packet: &Packet) -> Bytes {
    Header {
        destination,
        source,
        ether_type: IPV4,
    }
    .emit(packet.bytes())
}

/// Where a packet to `destination` goes when it is for every neighbour.
pub fn group_address(destination: Ipv4Addr) -> Mac {
    let [_, b, c, d] = destination.octets();
    if destination.is_multicast() {
        [1, 0, 0x5e, b & 0x7f, c, d]
    } else {
        BROADCAST
    }
}
