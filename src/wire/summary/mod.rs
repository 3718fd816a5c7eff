//! What the analysis needs to know of a frame: control or data, how many bytes of each, and which
//! part of which datagram it carries.

pub mod ip;
pub mod membership;
mod recent;
mod role;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;
use std::net::{IpAddr, Ipv4Addr};

use rustc_hash::FxBuildHasher;

use self::ip::{Ip, Name, TCP};
pub use self::recent::Recent;
pub use self::role::{PROBE_MARK, Role, role};
use super::stamp::{self, Stamp};
use super::{Frame, envelope, ethernet, ipv4, udp};
use crate::node::NodeId;

pub const IPV6: u16 = 0x86dd;
/// How many fragmented datagrams may be under way at once.
const REMEMBERED_DATAGRAMS: usize = 1 << 14;
/// Enough of a payload to take in its transport header, whose checksum stands for the rest.
const FINGERPRINT_BYTES: usize = 32;

/// A frame of a run, without its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    pub sender: NodeId,
    /// The one station that it is addressed to; `None` if it is for every neighbour.
    pub to: Option<NodeId>,
    pub content: Content,
}

impl Summary {
    /// Whether `node` would take it in, rather than only overhear it.
    pub fn is_for(&self, node: NodeId) -> bool {
        self.to.is_none_or(|to| to == node)
    }
}

/// An IP packet, split into control and data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Content {
    /// What kind of transmission it counts as.
    pub role: Role,
    /// All of its IP bytes that are not in `data`.
    pub control_bytes: u32,
    pub data: Option<Piece>,
}

impl Content {
    const LINK: Self = Self {
        role: Role::Link,
        control_bytes: 0,
        data: None,
    };
}

/// An application's datagram, or the part of one that a frame carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub datagram: Datagram,
    /// The datagram's IPv4 destination; unspecified for IPv6.
    pub destination: Ipv4Addr,
    /// With the datagram's own IP header, where the frame has that.
    pub bytes: u32,
    /// Where the piece starts in the datagram's IP payload.
    pub start: u32,
    pub end: u32,
    /// Whether the datagram ends at `end`.
    pub last: bool,
}

/// Names a datagram, alike on every hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Datagram {
    Flow {
        sender: NodeId,
        stamp: Stamp,
    },
    /// A hash of addresses, protocol, IP ID and the start of the payload, since IDs repeat.
    Other(u64),
}

/// What the first fragment of a packet says of all its fragments.
#[derive(Clone, Copy, Debug)]
enum Head {
    Link,
    Control,
    Data(Datagram),
    /// A protocol's header, and from `offset` on a whole packet of an application.
    Envelope {
        role: Role,
        offset: u32,
        inner: Piece,
    },
}

/// Summarises packets in the order in which they were seen.
#[derive(Debug)]
pub struct Summarizer {
    heads: Recent<Name, Head>,
    control_ports: Vec<u16>,
}

impl Default for Summarizer {
    fn default() -> Self {
        Self::with_control_ports(Vec::new())
    }
}

impl Summarizer {
    /// One for which these UDP and TCP ports are control too.
    pub fn with_control_ports(control_ports: Vec<u16>) -> Self {
        Self {
            heads: Recent::new(REMEMBERED_DATAGRAMS),
            control_ports,
        }
    }

    pub fn frame(&mut self, frame: &Frame) -> Summary {
        let header = ethernet::Header::parse(frame.bytes()).ok();
        let is_ip = header.is_some_and(|header| matches!(header.ether_type, ethernet::IPV4 | IPV6));
        let unicast = header.filter(ethernet::Header::is_unicast);
        Summary {
            sender: frame.sender(),
            to: unicast.and_then(|header| NodeId::from_mac(header.destination)),
            content: if is_ip {
                self.packet(&frame.bytes()[ethernet::HEADER_BYTES..])
            } else {
                Content::LINK
            },
        }
    }

    /// Reads an IPv4 or IPv6 packet. Sizes come from its header, so it may be cut short.
    pub fn packet(&mut self, packet: &[u8]) -> Content {
        Ip::parse(packet).map_or(Content::LINK, |ip| self.content(&ip))
    }

    /// As [`Self::packet`], once the header is read.
    pub fn content(&mut self, ip: &Ip) -> Content {
        let (role, data) = match self.head(ip, Self::open) {
            Head::Link => return Content::LINK,
            Head::Control => (Role::Control, None),
            Head::Data(datagram) => (Role::Data, Some(piece(ip, datagram))),
            Head::Envelope {
                role,
                offset,
                inner,
            } => (role, part_in(ip, offset, inner)),
        };
        Content {
            role,
            control_bytes: ip.bytes() as u32 - data.map_or(0, |piece| piece.bytes),
            data,
        }
    }

    /// What `read` makes of the first fragment of the datagram that `ip` belongs to.
    fn head(&mut self, ip: &Ip, read: fn(&mut Self, &Ip) -> Head) -> Head {
        if ip.fragment_offset > 0 {
            let remembered = self.heads.get(&ip.name).copied();
            return remembered.unwrap_or_else(|| {
                read(
                    self,
                    &Ip {
                        payload: &[],
                        ..*ip
                    },
                )
            });
        }
        let head = read(self, ip);
        if ip.more_fragments {
            *self.heads.entry(ip.name, || head) = head;
        }
        head
    }

    fn open(&mut self, ip: &Ip) -> Head {
        let is_named = |port: &u16| ip.ports().is_some_and(|ports| ports.contains(port));
        match role(ip.name.protocol, ip.payload) {
            Role::Link => Head::Link,
            Role::Data if self.control_ports.iter().any(is_named) => Head::Control,
            Role::Data => Head::Data(datagram(ip)),
            Role::Control => self.open_envelope(ip).unwrap_or(Head::Control),
        }
    }

    fn open_envelope(&mut self, outer: &Ip) -> Option<Head> {
        let carried = envelope::inner_offset(outer.name.protocol, outer.payload)?;
        let ip = Ip::parse(outer.payload.get(carried.offset..)?).ok()?;
        let Head::Data(datagram) = self.head(&ip, |_, ip| Head::Data(datagram(ip))) else {
            return None;
        };
        Some(Head::Envelope {
            role: if carried.control {
                Role::Control
            } else {
                Role::Data
            },
            offset: carried.offset as u32,
            inner: piece(&ip, datagram),
        })
    }
}

fn datagram(ip: &Ip) -> Datagram {
    flow_datagram(ip).unwrap_or_else(|| Datagram::Other(fingerprint(ip)))
}

/// The checksum is left out where an IP ID can stand in for it, since a sender that leaves it to its
/// card captures a wrong one.
fn fingerprint(ip: &Ip) -> u64 {
    let checksum = match ip.name.protocol {
        ipv4::UDP if ip.name.id != 0 => 6,
        TCP if ip.name.id != 0 => 16,
        _ => FINGERPRINT_BYTES,
    };
    let start = &ip.payload[..ip.payload.len().min(FINGERPRINT_BYTES)];
    let before = start.get(..checksum).unwrap_or(start);
    FxBuildHasher.hash_one((ip.name, before, start.get(checksum + 2..)))
}

fn flow_datagram(ip: &Ip) -> Option<Datagram> {
    let (IpAddr::V4(source), ipv4::UDP) = (ip.name.source, ip.name.protocol) else {
        return None;
    };
    let (header, payload) = ip.payload.split_at_checked(udp::HEADER_BYTES)?;
    let stamp = Stamp::parse(payload).ok()?;
    let sender = NodeId::from_ipv4(source)?;
    (header[2..4] == stamp::port(stamp.flow).to_be_bytes())
        .then_some(Datagram::Flow { sender, stamp })
}

fn piece(ip: &Ip, datagram: Datagram) -> Piece {
    Piece {
        datagram,
        destination: match ip.name.destination {
            IpAddr::V4(address) => address,
            IpAddr::V6(_) => Ipv4Addr::UNSPECIFIED,
        },
        bytes: ip.bytes() as u32,
        start: ip.fragment_offset as u32,
        end: (ip.fragment_offset + ip.payload_bytes) as u32,
        last: !ip.more_fragments,
    }
}

/// The part of `inner`, which lies at `offset` in an envelope, that is in this fragment of the envelope.
fn part_in(outer: &Ip, offset: u32, inner: Piece) -> Option<Piece> {
    let within = |at: usize| (at as u32).saturating_sub(offset).min(inner.bytes);
    let from = within(outer.fragment_offset);
    let to = within(outer.fragment_offset + outer.payload_bytes);
    let header = inner.bytes - (inner.end - inner.start);
    (from < to).then(|| Piece {
        bytes: to - from,
        start: inner.start + from.saturating_sub(header),
        end: inner.start + to.saturating_sub(header),
        last: inner.last && to == inner.bytes,
        ..inner
    })
}
