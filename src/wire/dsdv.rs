//! DSDV's one message, in an [`Envelope`] of kind 1.
//!
//! ```text
//! UPDATE  { destination:32 sequence:32 hops:8 }...
//! ```

use std::net::Ipv4Addr;

use bytes::BufMut;

use super::envelope::{self, Envelope};
use super::{Malformed, Packet, Reader};

/// The hop count of a broken route.
pub const UNREACHABLE: u8 = u8::MAX;
/// The most entries that fit in one frame.
pub const MAX_ENTRIES: usize = envelope::MAX_BODY_BYTES / ENTRY_BYTES;

const UPDATE: u8 = 1;
const ENTRY_BYTES: usize = 9;

/// One route, as its holder advertises it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub destination: Ipv4Addr,
    /// Even when the destination issued it, odd when the route broke.
    pub sequence: u32,
    pub hops: u8,
}

/// The entries of an update; `None` for another protocol's packet.
pub fn parse(packet: &Packet) -> Result<Option<Vec<Entry>>, Malformed> {
    let Some(message) = Envelope::of_family(envelope::DSDV, packet)? else {
        return Ok(None);
    };
    if message.kind != UPDATE {
        return Err(Malformed("unknown DSDV message"));
    }
    let count = message.body.len().div_ceil(ENTRY_BYTES);
    let entry = |fields: &mut Reader| {
        Ok(Entry {
            destination: fields.address()?,
            sequence: fields.u32()?,
            hops: fields.u8()?,
        })
    };
    Reader::new(message.body).list(count, entry).map(Some)
}

pub fn emit(source: Ipv4Addr, entries: &[Entry]) -> Packet {
    let mut body = Vec::with_capacity(entries.len() * ENTRY_BYTES);
    for entry in entries {
        body.put_slice(&entry.destination.octets());
        body.put_u32(entry.sequence);
        body.put_u8(entry.hops);
    }
    envelope::announce(source, envelope::DSDV, UPDATE, &body)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::wire::ipv4;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn round_trips_in_one_frame(fields in vec(any::<(u32, u32, u8)>(), 0..=MAX_ENTRIES)) {
            let entry = |&(to, sequence, hops): &(u32, u32, u8)| Entry { destination: to.into(), sequence, hops };
            let entries: Vec<_> = fields.iter().map(entry).collect();
            let packet = emit(Ipv4Addr::LOCALHOST, &entries);
            prop_assert!(packet.bytes().len() <= ipv4::MTU);
            prop_assert_eq!(parse(&packet), Ok(Some(entries)));
        }
    }

    #[test]
    fn half_an_entry_is_malformed() {
        assert!(
            parse(&envelope::announce(
                Ipv4Addr::LOCALHOST,
                envelope::DSDV,
                UPDATE,
                &[0; 13]
            ))
            .is_err()
        );
    }
}
