//! The header of every format that is ours, in IP protocol 253, and where messages keep a carried packet.
//!
//! ```text
//! family:8 D:1 kind:7 checksum:16 length:16   `length` bytes of body   [an application's IPv4 packet]
//! ```
//!
//! The checksum covers the header and the body. D marks a frame that exists to carry the packet,
//! and so counts as a data transmission.

use std::net::Ipv4Addr;

use bytes::BufMut;
use pnet_packet::util::checksum;

use super::{Malformed, Packet, Reader, igmp, ipv4};

pub const HEADER_BYTES: usize = 6;
/// The longest body that fits in one frame.
pub const MAX_BODY_BYTES: usize = ipv4::MTU - ipv4::HEADER_BYTES - HEADER_BYTES;
/// LL-MANET-Routers (RFC 5498), to which messages for every neighbour go.
pub const NEIGHBOURS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 109);
/// Set in `kind` for a data transmission.
pub const DATA: u8 = 0x80;

pub const DSDV: u8 = 1;
pub const FGMP: u8 = 2;
pub const SPM: u8 = 3;
pub const AFFINITY: u8 = 4;

/// The fixed fields of an ODMRP query, and the motion fields that follow when its IGMP code is 1.
pub const ODMRP_QUERY_BYTES: usize = 20;
pub const ODMRP_MOTION_BYTES: usize = 16;

/// One message of any family.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Envelope<'a> {
    pub family: u8,
    pub kind: u8,
    /// At most 65,535 bytes.
    pub body: &'a [u8],
    pub carried: Option<Packet>,
}

impl<'a> Envelope<'a> {
    /// Reads a packet of IP protocol 253.
    pub fn parse(packet: &'a Packet) -> Result<Self, Malformed> {
        let payload = packet.payload();
        let mut fields = Reader::new(payload);
        let [family, kind, _, _] = fields.array()?;
        let length = usize::from(fields.u16()?);
        let body = fields.take(length)?;
        if !ipv4::checksum_holds(&payload[..HEADER_BYTES + length]) {
            return Err(Malformed("bad message checksum"));
        }
        Ok(Self {
            family,
            kind,
            body,
            carried: carried(packet, fields.rest())?,
        })
    }

    /// Reads any packet; `None` if it is not a message of this family.
    pub fn of_family(family: u8, packet: &'a Packet) -> Result<Option<Self>, Malformed> {
        let ours =
            packet.protocol() == ipv4::EXPERIMENTAL && packet.payload().first() == Some(&family);
        ours.then(|| Self::parse(packet)).transpose()
    }

    /// The packet that takes it one hop, to a neighbour or to [`NEIGHBOURS`].
    pub fn emit(&self, source: Ipv4Addr, destination: Ipv4Addr) -> Packet {
        let mut bytes = vec![self.family, self.kind, 0, 0];
        bytes.put_u16(self.body.len() as u16);
        bytes.put_slice(self.body);
        let sum = checksum(&bytes, 1);
        bytes[2..4].copy_from_slice(&sum.to_be_bytes());
        bytes.put_slice(self.carried.as_ref().map_or(&[], |inner| inner.bytes()));
        Packet::new(source, destination, ipv4::EXPERIMENTAL, 1, &bytes)
    }
}

/// A control message for every neighbour.
pub fn announce(source: Ipv4Addr, family: u8, kind: u8, body: &[u8]) -> Packet {
    Envelope {
        family,
        kind,
        body,
        carried: None,
    }
    .emit(source, NEIGHBOURS)
}

/// The packet in `rest`, which is the end of `outer`; none if that is empty.
pub fn carried(outer: &Packet, rest: &[u8]) -> Result<Option<Packet>, Malformed> {
    (!rest.is_empty())
        .then(|| Packet::parse(outer.bytes().slice_ref(rest)))
        .transpose()
}

/// Where a message keeps the packet that it carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Carried {
    /// From the start of the outer IP payload.
    pub offset: usize,
    /// Whether the packet rides on a control message, rather than behind a data header.
    pub control: bool,
}

/// Finds the carried packet from the start of an IP payload, such as a first fragment. Checks no checksum.
pub fn inner_offset(protocol: u8, payload: &[u8]) -> Option<Carried> {
    let (offset, control) = match (protocol, payload) {
        (ipv4::IGMP, &[igmp::ODMRP_QUERY, code, ..]) => {
            let motion = usize::from(code & 1) * ODMRP_MOTION_BYTES;
            (igmp::HEADER_BYTES + ODMRP_QUERY_BYTES + motion, true)
        }
        (ipv4::EXPERIMENTAL, &[_, kind, _, _, high, low, ..]) => (
            HEADER_BYTES + usize::from(u16::from_be_bytes([high, low])),
            kind & DATA == 0,
        ),
        _ => return None,
    };
    (offset < payload.len()).then_some(Carried { offset, control })
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const HERE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

    proptest! {
        #![proptest_config(crate::testing::cases(200))]

        #[test]
        fn round_trips(family: u8, kind: u8, body in vec(any::<u8>(), 0..80), carries: bool) {
            let inner = carries.then(|| Packet::new(HERE, NEIGHBOURS, ipv4::UDP, 9, &body));
            let envelope = Envelope { family, kind, body: &body, carried: inner };
            let packet = envelope.emit(HERE, NEIGHBOURS);
            prop_assert_eq!(Envelope::parse(&packet), Ok(envelope));
            let offset = inner_offset(packet.protocol(), packet.payload()).map(|found| found.offset);
            prop_assert_eq!(offset, carries.then_some(HEADER_BYTES + body.len()));
        }

        #[test]
        fn a_flipped_bit_is_noticed(body in vec(any::<u8>(), 1..80), bit: usize) {
            let sent = Envelope { family: 1, kind: 1, body: &body, carried: None }.emit(HERE, NEIGHBOURS);
            let mut bytes = sent.payload().to_vec();
            let at = bit / 8 % bytes.len();
            bytes[at] ^= 1 << (bit % 8);
            let heard = Packet::new(HERE, NEIGHBOURS, ipv4::EXPERIMENTAL, 1, &bytes);
            prop_assert!(Envelope::parse(&heard).is_err());
        }
    }
}
