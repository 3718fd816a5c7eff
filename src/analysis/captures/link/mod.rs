//! Finds the IP packets in a frame of any supported link type, and who transmitted them.

mod wifi;

use std::fmt;

use pcap_file::DataLink;

use crate::node::Mac;
use crate::wire::summary::IPV6;
use crate::wire::{Malformed, Reader, ethernet};

/// For messages.
pub const SUPPORTED: &str = "Ethernet, SLL, SLL2, raw IP, loopback, 802.11 and radiotap";

const NOT_IP: Malformed = Malformed("not IP");
/// 802.1Q, 802.1ad and its forerunner.
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
/// Up to here the type field of Ethernet is a length, and an LLC header follows.
const LONGEST_LENGTH: u16 = 1500;
const SNAP: [u8; 5] = [0xaa, 0xaa, 3, 0, 0];
/// `AF_INET`, and `AF_INET6` on Linux, Windows, NetBSD, FreeBSD and macOS.
const IP_FAMILIES: [u32; 6] = [2, 10, 23, 24, 28, 30];

/// A number from tcpdump's list of link-layer header types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkType(pub u16);

impl LinkType {
    #[inline]
    pub fn framing(self) -> Option<Framing> {
        Some(match self.0 {
            0 | 108 => Framing::Loopback,
            1 => Framing::Ethernet,
            12 | 14 | 101 | 228 | 229 => Framing::Raw,
            105 => Framing::Wifi,
            113 => Framing::Sll,
            127 => Framing::Radiotap,
            276 => Framing::Sll2,
            _ => return None,
        })
    }
}

impl fmt::Display for LinkType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match DataLink::from(u32::from(self.0)) {
            DataLink::Unknown(number) => write!(f, "link type {number}"),
            name => write!(f, "link type {} ({name:?})", self.0),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Framing {
    Loopback,
    Ethernet,
    Raw,
    Sll,
    Sll2,
    Wifi,
    Radiotap,
}

/// What the link header says of a transmission.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hop {
    pub transmitter: Option<Mac>,
    /// The interface and direction, in a capture of all of a host's interfaces.
    pub way: u32,
    /// Whether 802.11 sent it again for want of an acknowledgement.
    pub retry: bool,
}

/// Why a frame yields no packet, or no further one.
#[derive(Debug, PartialEq, Eq)]
pub enum Opaque {
    Encrypted,
    Other,
}

impl From<Malformed> for Opaque {
    fn from(_: Malformed) -> Self {
        Self::Other
    }
}

impl Framing {
    /// Calls `found` with each IP packet in `frame`. Only an 802.11 aggregate has more than one.
    #[inline]
    pub fn packets(self, frame: &[u8], mut found: impl FnMut(Hop, &[u8])) -> Result<(), Opaque> {
        let fields = Reader::new(frame);
        let (hop, packet) = match self {
            Self::Loopback => (Hop::default(), loopback(fields)?),
            Self::Ethernet => ethernet(fields)?,
            Self::Raw => (Hop::default(), frame),
            Self::Sll => sll(fields)?,
            Self::Sll2 => sll2(fields)?,
            Self::Wifi => return wifi::packets(frame, false, &mut found),
            Self::Radiotap => return wifi::behind_radiotap(frame, &mut found),
        };
        found(hop, packet);
        Ok(())
    }
}

/// The family is in the byte order of whichever host captured it.
fn loopback(mut fields: Reader<'_>) -> Result<&[u8], Malformed> {
    let family = fields.u32()?;
    let is_ip = IP_FAMILIES.contains(&family.min(family.swap_bytes()));
    is_ip.then_some(fields.rest()).ok_or(NOT_IP)
}

#[inline]
fn ethernet(mut fields: Reader<'_>) -> Result<(Hop, &[u8]), Malformed> {
    let _destination: Mac = fields.array()?;
    let hop = Hop {
        transmitter: Some(fields.array()?),
        ..Hop::default()
    };
    Ok((hop, payload(fields.u16()?, fields)?))
}

fn sll(mut fields: Reader<'_>) -> Result<(Hop, &[u8]), Malformed> {
    let [_, direction, _, _, _, address_bytes] = fields.array()?;
    let hop = cooked(direction.into(), address_bytes, fields.array()?);
    Ok((hop, payload(fields.u16()?, fields)?))
}

fn sll2(mut fields: Reader<'_>) -> Result<(Hop, &[u8]), Malformed> {
    let (ether_type, _reserved, interface) = (fields.u16()?, fields.u16()?, fields.u32()?);
    let [_, _, direction, address_bytes] = fields.array()?;
    let way = (interface << 8) | u32::from(direction);
    let hop = cooked(way, address_bytes, fields.array()?);
    Ok((hop, payload(ether_type, fields)?))
}

fn cooked(way: u32, address_bytes: u8, [address @ .., _, _]: [u8; 8]) -> Hop {
    Hop {
        transmitter: (usize::from(address_bytes) == address.len()).then_some(address),
        way,
        retry: false,
    }
}

/// The packet behind a type field and any VLAN tags.
#[inline]
fn payload(mut ether_type: u16, mut fields: Reader<'_>) -> Result<&[u8], Malformed> {
    loop {
        ether_type = match ether_type {
            ethernet::IPV4 | IPV6 => return Ok(fields.rest()),
            ..=LONGEST_LENGTH => snap_type(&mut fields)?,
            tag if VLAN_TAGS.contains(&tag) => fields.u32()? as u16,
            _ => return Err(NOT_IP),
        };
    }
}

/// Reads an LLC header with SNAP.
fn snap_type(fields: &mut Reader) -> Result<u16, Malformed> {
    let [start @ .., _] = fields.array::<6>()?;
    if start == SNAP {
        fields.u16()
    } else {
        Err(NOT_IP)
    }
}
