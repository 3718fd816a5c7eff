//! The messages of affinity multicast and of multiple unicast, each in an [`Envelope`].
//!
//! ```text
//! 1 REQUEST, 2 REPLY   group:32 target:32 source:32 id:32 hops_left:8 { node:32 affinity_ms:32 }...
//! D + 3 TREE           { relay:32 }...  then the packet
//! D + 4 ROUTE          { node:32 }...   then the packet
//! ```

use std::net::Ipv4Addr;

use bytes::BufMut;

use super::envelope::{self, DATA, Envelope};
use super::{Malformed, Packet, Reader};

/// As a target: whoever is in the group.
pub const EVERY_MEMBER: Ipv4Addr = Ipv4Addr::BROADCAST;
/// The affinity of a link that is not expected to break.
pub const LASTING: u32 = u32::MAX;
/// The longest route that a message may hold.
pub const MAX_HOPS: usize = 64;

const REQUEST: u8 = 1;
const REPLY: u8 = 2;
const TREE: u8 = DATA | 3;
const ROUTE: u8 = DATA | 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Request(Record),
    Reply(Record),
    /// A broadcast that each of the relays repeats once.
    Tree {
        relays: Vec<Ipv4Addr>,
        packet: Packet,
    },
    /// A copy for one member, with the nodes that it has still to visit after its receiver.
    Route {
        onward: Vec<Ipv4Addr>,
        packet: Packet,
    },
}

/// One copy of a request, and the way that it has come.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub group: Ipv4Addr,
    pub target: Ipv4Addr,
    pub source: Ipv4Addr,
    pub id: u32,
    pub hops_left: u8,
    pub hops: Vec<Hop>,
}

/// A node of a route, with the life of the link that leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub node: Ipv4Addr,
    pub affinity_ms: u32,
}

/// How long a route lasts: as long as its weakest link.
pub fn stability_ms(hops: &[Hop]) -> u32 {
    hops.iter()
        .map(|hop| hop.affinity_ms)
        .min()
        .unwrap_or(LASTING)
}

impl Message {
    /// `None` for another protocol's packet.
    pub fn parse(packet: &Packet) -> Result<Option<Self>, Malformed> {
        let Some(Envelope {
            kind,
            body,
            carried,
            ..
        }) = Envelope::of_family(envelope::AFFINITY, packet)?
        else {
            return Ok(None);
        };
        let addresses = || Reader::new(body).list(body.len().div_ceil(4), Reader::address);
        Ok(Some(match (kind, carried) {
            (REQUEST, None) => Self::Request(Record::parse(body)?),
            (REPLY, None) => Self::Reply(Record::parse(body)?),
            (TREE, Some(packet)) => Self::Tree {
                relays: addresses()?,
                packet,
            },
            (ROUTE, Some(packet)) => Self::Route {
                onward: addresses()?,
                packet,
            },
            _ => return Err(Malformed("unknown affinity message")),
        }))
    }

    /// The packet that takes it one hop.
    pub fn emit(&self, source: Ipv4Addr, next_hop: Ipv4Addr) -> Packet {
        let octets = |nodes: &[Ipv4Addr]| nodes.iter().flat_map(Ipv4Addr::octets).collect();
        let (kind, body, carried): (_, Vec<u8>, _) = match self {
            Self::Request(record) => (REQUEST, record.emit(), None),
            Self::Reply(record) => (REPLY, record.emit(), None),
            Self::Tree { relays, packet } => (TREE, octets(relays), Some(packet.clone())),
            Self::Route { onward, packet } => (ROUTE, octets(onward), Some(packet.clone())),
        };
        Envelope {
            family: envelope::AFFINITY,
            kind,
            body: &body,
            carried,
        }
        .emit(source, next_hop)
    }
}

impl Record {
    fn parse(body: &[u8]) -> Result<Self, Malformed> {
        let mut fields = Reader::new(body);
        let (group, target, source) = (fields.address()?, fields.address()?, fields.address()?);
        let (id, hops_left) = (fields.u32()?, fields.u8()?);
        let count = fields.rest().len().div_ceil(8);
        if count + usize::from(hops_left) > MAX_HOPS {
            return Err(Malformed("route too long"));
        }
        let hops = fields.list(count, |hop| {
            Ok(Hop {
                node: hop.address()?,
                affinity_ms: hop.u32()?,
            })
        })?;
        Ok(Self {
            group,
            target,
            source,
            id,
            hops_left,
            hops,
        })
    }

    fn emit(&self) -> Vec<u8> {
        let mut body: Vec<u8> = [self.group, self.target, self.source]
            .iter()
            .flat_map(Ipv4Addr::octets)
            .collect();
        body.put_u32(self.id);
        body.put_u8(self.hops_left);
        for hop in &self.hops {
            body.put_slice(&hop.node.octets());
            body.put_u32(hop.affinity_ms);
        }
        body
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn round_trips(addresses: [u32; 3], id: u32, hops_left in 0..32_u8, hops in vec(any::<(u32, u32)>(), 0..32)) {
            let [group, target, source] = addresses.map(Ipv4Addr::from);
            let hops: Vec<_> = hops.iter().map(|&(node, affinity_ms)| Hop { node: node.into(), affinity_ms }).collect();
            let nodes: Vec<_> = hops.iter().map(|hop| hop.node).collect();
            let record = Record { group, target, source, id, hops_left, hops };
            let packet = Packet::new(source, group, 17, 9, b"data");
            for message in [
                Message::Request(record.clone()),
                Message::Reply(record),
                Message::Tree { relays: nodes.clone(), packet: packet.clone() },
                Message::Route { onward: nodes, packet },
            ] {
                prop_assert_eq!(Message::parse(&message.emit(source, target)), Ok(Some(message)));
            }
        }
    }
}
