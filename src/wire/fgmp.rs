//! FGMP's messages, each in an [`Envelope`].
//!
//! ```text
//! 1 ADVERTISEMENT  group:32 member:32 sequence:32 ttl:8
//! 2 TABLE          group:32 ttl:8 { member:32 next_hop:32 }...
//! ```

use std::net::Ipv4Addr;

use bytes::BufMut;

use super::envelope::{self, Envelope};
use super::{Malformed, Packet, Reader};

/// The most rows of a table that fit in one frame.
pub const MAX_ROWS: usize = (envelope::MAX_BODY_BYTES - 5) / ROW_BYTES;

const ADVERTISEMENT: u8 = 1;
const TABLE: u8 = 2;
const ROW_BYTES: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Advertisement(Advertisement),
    Table(Table),
}

/// A receiver's join request or a sender's notice, which is flooded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advertisement {
    pub group: Ipv4Addr,
    pub member: Ipv4Addr,
    pub sequence: u32,
    pub ttl: u8,
}

/// A forwarding table or a joining table, which names the forwarders of the next hop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub group: Ipv4Addr,
    pub ttl: u8,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    pub member: Ipv4Addr,
    pub next_hop: Ipv4Addr,
}

impl Message {
    /// `None` for another protocol's packet.
    pub fn parse(packet: &Packet) -> Result<Option<Self>, Malformed> {
        let Some(message) = Envelope::of_family(envelope::FGMP, packet)? else {
            return Ok(None);
        };
        let mut fields = Reader::new(message.body);
        let group = fields.address()?;
        Ok(Some(match message.kind {
            ADVERTISEMENT => Self::Advertisement(Advertisement {
                group,
                member: fields.address()?,
                sequence: fields.u32()?,
                ttl: fields.u8()?,
            }),
            TABLE => {
                let ttl = fields.u8()?;
                let count = fields.rest().len().div_ceil(ROW_BYTES);
                let rows = fields.list(count, |row| {
                    Ok(Row {
                        member: row.address()?,
                        next_hop: row.address()?,
                    })
                })?;
                Self::Table(Table { group, ttl, rows })
            }
            _ => return Err(Malformed("unknown FGMP message")),
        }))
    }

    pub fn emit(&self, source: Ipv4Addr) -> Packet {
        let mut body = Vec::new();
        let kind = match self {
            Self::Advertisement(advertisement) => {
                body.put_slice(&advertisement.group.octets());
                body.put_slice(&advertisement.member.octets());
                body.put_u32(advertisement.sequence);
                body.put_u8(advertisement.ttl);
                ADVERTISEMENT
            }
            Self::Table(table) => {
                body.put_slice(&table.group.octets());
                body.put_u8(table.ttl);
                body.extend(
                    table
                        .rows
                        .iter()
                        .flat_map(|row| [row.member, row.next_hop])
                        .flat_map(|address| address.octets()),
                );
                TABLE
            }
        };
        envelope::announce(source, envelope::FGMP, kind, &body)
    }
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
        fn round_trips_in_one_frame(group: u32, member: u32, sequence: u32, ttl: u8, rows in vec(any::<(u32, u32)>(), 0..=MAX_ROWS)) {
            let (group, member) = (group.into(), member.into());
            let rows = rows.iter().map(|&(member, hop)| Row { member: member.into(), next_hop: hop.into() }).collect();
            let advertisement = Advertisement { group, member, sequence, ttl };
            for message in [Message::Advertisement(advertisement), Message::Table(Table { group, ttl, rows })] {
                let packet = message.emit(member);
                prop_assert!(packet.bytes().len() <= ipv4::MTU);
                prop_assert_eq!(Message::parse(&packet), Ok(Some(message)));
            }
        }
    }
}
