//! AODV's messages (RFC 3561) on UDP port 654, which MAODV's two share.
//!
//! ```text
//! RREQ  1:8 J R G D U reserved:11 hops:8  id:32 dest:32 dest_seq:32 orig:32 orig_seq:32  extensions
//! RREP  2:8 R A reserved:9 prefix:5 hops:8  dest:32 dest_seq:32 orig:32 lifetime_ms:32   extensions
//! RERR  3:8 N reserved:15 count:8  count x { dest:32 dest_seq:32 }
//! ACK   4:8 reserved:8
//! ```
//!
//! The prefix and N are sent as 0 and ignored.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use bytes::BufMut;

use super::maodv::{Activation, Extensions, GroupHello};
use super::udp::Datagram;
use super::{Malformed, Packet, Reader, ipv4};

pub const PORT: u16 = 654;
/// The most destinations that one error lists, so that it fits in a frame.
pub const MAX_UNREACHABLE: usize = 128;

const REQUEST: u8 = 1;
const REPLY: u8 = 2;
const ERROR: u8 = 3;
/// An acknowledgement and an activation share a type, and differ in length.
const ACK_OR_ACTIVATION: u8 = 4;
const GROUP_HELLO: u8 = 5;

/// Anything that is sent to port 654.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Request(Request),
    Reply(Reply),
    /// Destinations that can no longer be reached through the sender.
    Error(Vec<Numbered>),
    Ack,
    Activation(Activation),
    GroupHello(GroupHello),
}

/// A node or a group, with its sequence number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbered {
    pub address: Ipv4Addr,
    pub sequence: u32,
}

/// RREQ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub join: bool,
    pub repair: bool,
    pub gratuitous: bool,
    pub destination_only: bool,
    pub hops: u8,
    pub id: u32,
    pub destination: Ipv4Addr,
    /// `None` is the U flag.
    pub destination_sequence: Option<u32>,
    pub originator: Numbered,
    pub extensions: Extensions,
}

/// RREP. One that is broadcast about its own sender is a hello.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reply {
    pub repair: bool,
    pub wants_ack: bool,
    pub hops: u8,
    pub destination: Numbered,
    pub originator: Ipv4Addr,
    pub lifetime_ms: u32,
    pub extensions: Extensions,
}

/// Whether a packet is for port 654. It reads only the headers.
pub fn is_aodv(packet: &Packet) -> bool {
    packet.protocol() == ipv4::UDP
        && !packet.is_fragment()
        && packet.payload().get(2..4) == Some(&PORT.to_be_bytes())
}

impl Message {
    /// Reads a packet for which [`is_aodv`] holds.
    pub fn parse(packet: &Packet) -> Result<Self, Malformed> {
        let fields = &mut Reader::new(Datagram::parse(packet)?.payload);
        let [kind, flags] = fields.array()?;
        if kind == ACK_OR_ACTIVATION && fields.is_empty() {
            return Ok(Self::Ack);
        }
        let [_, count] = fields.array()?;
        match kind {
            REQUEST => Request::read(flags, count, fields).map(Self::Request),
            REPLY => Reply::read(flags, count, fields).map(Self::Reply),
            ERROR if count == 0 => Err(Malformed("a route error with no destination")),
            ERROR => fields.list(count.into(), Numbered::read).map(Self::Error),
            ACK_OR_ACTIVATION => Activation::read(flags, count, fields).map(Self::Activation),
            GROUP_HELLO => GroupHello::read(flags, count, fields).map(Self::GroupHello),
            _ => Err(Malformed("unknown AODV type")),
        }
    }

    /// The packet that takes it to a neighbour, or to 255.255.255.255.
    pub fn emit(&self, source: Ipv4Addr, destination: Ipv4Addr, ttl: u8) -> Packet {
        let datagram = Datagram {
            source: SocketAddrV4::new(source, PORT),
            destination: SocketAddrV4::new(destination, PORT),
            payload: &self.bytes(),
        };
        datagram.emit(ttl)
    }

    fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(48);
        let out = &mut bytes;
        match self {
            Self::Request(request) => request.write(begin(out, REQUEST)),
            Self::Reply(reply) => reply.write(begin(out, REPLY)),
            Self::Error(unreachable) => {
                out.put_slice(&[ERROR, 0, 0, unreachable.len() as u8]);
                unreachable.iter().for_each(|entry| entry.write(out));
            }
            Self::Ack => out.put_slice(&[ACK_OR_ACTIVATION, 0]),
            Self::Activation(activation) => activation.write(begin(out, ACK_OR_ACTIVATION)),
            Self::GroupHello(hello) => hello.write(begin(out, GROUP_HELLO)),
        }
        bytes
    }
}

fn begin(out: &mut Vec<u8>, kind: u8) -> &mut Vec<u8> {
    out.put_u8(kind);
    out
}

/// The first `N` bits of a byte, from the top.
pub(super) fn unpack_flags<const N: usize>(byte: u8) -> [bool; N] {
    std::array::from_fn(|bit| byte & (0x80 >> bit) != 0)
}

/// The three bytes that follow a message's type.
pub(super) fn put_flags_and_hops(out: &mut Vec<u8>, flags: &[bool], hops: u8) {
    let bits = flags.iter().enumerate();
    let byte = bits.map(|(bit, &set)| u8::from(set) << (7 - bit)).sum();
    out.put_slice(&[byte, 0, hops]);
}

impl Numbered {
    pub(super) fn read(fields: &mut Reader) -> Result<Self, Malformed> {
        Ok(Self {
            address: fields.address()?,
            sequence: fields.u32()?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.put_u32(self.address.to_bits());
        out.put_u32(self.sequence);
    }
}

impl Request {
    fn read(flags: u8, hops: u8, fields: &mut Reader) -> Result<Self, Malformed> {
        let [join, repair, gratuitous, destination_only, unknown] = unpack_flags(flags);
        Ok(Self {
            join,
            repair,
            gratuitous,
            destination_only,
            hops,
            id: fields.u32()?,
            destination: fields.address()?,
            destination_sequence: Some(fields.u32()?).filter(|_| !unknown),
            originator: Numbered::read(fields)?,
            extensions: Extensions::read(fields)?,
        })
    }

    fn write(&self, out: &mut Vec<u8>) {
        let unknown = self.destination_sequence.is_none();
        let flags = [
            self.join,
            self.repair,
            self.gratuitous,
            self.destination_only,
            unknown,
        ];
        put_flags_and_hops(out, &flags, self.hops);
        out.put_u32(self.id);
        out.put_u32(self.destination.to_bits());
        out.put_u32(self.destination_sequence.unwrap_or(0));
        self.originator.write(out);
        self.extensions.write(out);
    }
}

impl Reply {
    /// A reply with no flags or extensions.
    pub fn new(destination: Numbered, hops: u8, originator: Ipv4Addr, lifetime: Duration) -> Self {
        Self {
            repair: false,
            wants_ack: false,
            hops,
            destination,
            originator,
            lifetime_ms: lifetime.as_millis().try_into().unwrap_or(u32::MAX),
            extensions: Extensions::default(),
        }
    }

    fn read(flags: u8, hops: u8, fields: &mut Reader) -> Result<Self, Malformed> {
        let [repair, wants_ack] = unpack_flags(flags);
        Ok(Self {
            repair,
            wants_ack,
            hops,
            destination: Numbered::read(fields)?,
            originator: fields.address()?,
            lifetime_ms: fields.u32()?,
            extensions: Extensions::read(fields)?,
        })
    }

    fn write(&self, out: &mut Vec<u8>) {
        put_flags_and_hops(out, &[self.repair, self.wants_ack], self.hops);
        self.destination.write(out);
        out.put_u32(self.originator.to_bits());
        out.put_u32(self.lifetime_ms);
        self.extensions.write(out);
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::option;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::wire::maodv::{Action, GroupInformation, GroupLeader};

    const HERE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

    fn carrying(payload: &[u8]) -> Packet {
        let end = SocketAddrV4::new(HERE, PORT);
        Datagram {
            source: end,
            destination: end,
            payload,
        }
        .emit(1)
    }

    prop_compose! {
        fn numbered()(address: Ipv4Addr, sequence: u32) -> Numbered {
            Numbered { address, sequence }
        }
    }

    prop_compose! {
        fn extensions()(
            leader in option::of(any::<(Ipv4Addr, Ipv4Addr)>()),
            rebuild in option::of(any::<u16>()),
            information in option::of(any::<(u16, Ipv4Addr)>()),
            path in vec(numbered(), 0..70),
        ) -> Extensions {
            Extensions {
                leader: leader.map(|(leader, previous_hop)| GroupLeader { leader, previous_hop }),
                rebuild,
                information: information.map(|(hops, leader)| GroupInformation { hops, leader }),
                path,
            }
        }
    }

    prop_compose! {
        fn messages()(
            flags: [bool; 4], hops: u8, number: u32, address: Ipv4Addr, sequence: Option<u32>,
            node in numbered(), extensions in extensions(),
            unreachable in vec(numbered(), 1..=MAX_UNREACHABLE), action in select(&Action::ALL),
        ) -> [Message; 6] {
            let [join, repair, gratuitous, destination_only] = flags;
            [
                Message::Request(Request {
                    join, repair, gratuitous, destination_only, hops, id: number, destination: address,
                    destination_sequence: sequence, originator: node, extensions: extensions.clone(),
                }),
                Message::Reply(Reply {
                    repair, wants_ack: join, hops, destination: node, originator: address,
                    lifetime_ms: number, extensions: extensions.clone(),
                }),
                Message::Error(unreachable),
                Message::Ack,
                Message::Activation(Activation { action, hops, group: address, source: node }),
                Message::GroupHello(GroupHello {
                    update: join, off_tree: repair, hops, leader: address, group: node,
                    upstream: extensions.leader.map(|named| named.previous_hop),
                }),
            ]
        }
    }

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn round_trips(messages in messages()) {
            for message in messages {
                let packet = message.emit(HERE, Ipv4Addr::BROADCAST, 1);
                prop_assert!(is_aodv(&packet));
                prop_assert_eq!(Message::parse(&packet), Ok(message));
            }
        }

        #[test]
        fn whatever_parses_is_emitted_with_the_same_meaning(kind in 0..7_u8, rest in vec(0..9_u8, 0..40)) {
            if let Ok(message) = Message::parse(&carrying(&[&[kind], &rest[..]].concat())) {
                prop_assert_eq!(Message::parse(&message.emit(HERE, HERE, 1)), Ok(message));
            }
        }
    }

    #[test]
    fn a_request_has_the_layout_of_the_rfc() {
        let bytes = [
            1, 0x28, 0, 3, 0, 0, 0, 7, 10, 0, 0, 9, 0, 0, 0, 0, 10, 0, 0, 1, 0, 0, 1, 2,
        ];
        let request = Message::Request(Request {
            join: false,
            repair: false,
            gratuitous: true,
            destination_only: false,
            hops: 3,
            id: 7,
            destination: Ipv4Addr::new(10, 0, 0, 9),
            destination_sequence: None,
            originator: Numbered {
                address: HERE,
                sequence: 258,
            },
            extensions: Extensions::default(),
        });
        assert_eq!(request.bytes(), bytes);
        let with = |extension: &[u8]| Message::parse(&carrying(&[&bytes, extension].concat()));
        assert_eq!(with(&[127, 1, 0]), Ok(request));
        assert!(with(&[128, 1, 0]).is_err());
        assert!(with(&[4, 2, 0]).is_err());
    }
}
