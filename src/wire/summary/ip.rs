//! The headers of IPv4 and IPv6, read alike. The packet may be cut short, as by a snap length.

use std::net::{IpAddr, Ipv6Addr};

use crate::wire::{Malformed, Reader, ipv4};

pub const TCP: u8 = 6;
const IPV6_HEADER_BYTES: usize = 40;
const HOP_BY_HOP: u8 = 0;
const ROUTING: u8 = 43;
const FRAGMENT: u8 = 44;
const DESTINATION_OPTIONS: u8 = 60;

/// What all fragments of one datagram share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub source: IpAddr,
    pub destination: IpAddr,
    pub protocol: u8,
    pub id: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Ip<'a> {
    pub name: Name,
    /// Or the hop limit.
    pub ttl: u8,
    /// With options and extension headers.
    pub header_bytes: usize,
    /// As the header gives it; `payload` may be shorter.
    pub payload_bytes: usize,
    pub fragment_offset: usize,
    pub more_fragments: bool,
    pub payload: &'a [u8],
}

impl<'a> Ip<'a> {
    pub fn parse(packet: &'a [u8]) -> Result<Self, Malformed> {
        let mut ip = match packet.first().map(|first| first >> 4) {
            Some(4) => Self::version_4(packet)?,
            Some(6) => Self::version_6(packet)?,
            _ => return Err(Malformed("not IP")),
        };
        ip.payload = &ip.payload[..ip.payload.len().min(ip.payload_bytes)];
        Ok(ip)
    }

    pub fn bytes(&self) -> usize {
        self.header_bytes + self.payload_bytes
    }

    /// The source and destination ports of UDP or TCP, which only a first fragment has.
    pub fn ports(&self) -> Option<[u16; 2]> {
        let &[a, b, c, d] = self.payload.first_chunk()?;
        (matches!(self.name.protocol, ipv4::UDP | TCP) && self.fragment_offset == 0)
            .then(|| [[a, b], [c, d]].map(u16::from_be_bytes))
    }

    fn version_4(packet: &'a [u8]) -> Result<Self, Malformed> {
        let mut fields = Reader::new(packet);
        let [first, _tos] = fields.array()?;
        let (total, id, fragment) = (usize::from(fields.u16()?), fields.u16()?, fields.u16()?);
        // A sender that leaves segmentation to its card is captured with no length filled in.
        let total = if total == 0 { packet.len() } else { total };
        let [ttl, protocol, _, _] = fields.array()?;
        let header_bytes = usize::from(first & 0x0f) * 4;
        if header_bytes < ipv4::HEADER_BYTES || total < header_bytes {
            return Err(Malformed("bad IPv4 length"));
        }
        Ok(Self {
            name: Name {
                source: fields.address()?.into(),
                destination: fields.address()?.into(),
                protocol,
                id: id.into(),
            },
            ttl,
            header_bytes,
            payload_bytes: total - header_bytes,
            fragment_offset: usize::from(fragment & 0x1fff) * 8,
            more_fragments: fragment & 0x2000 != 0,
            payload: packet.get(header_bytes..).unwrap_or_default(),
        })
    }

    fn version_6(packet: &'a [u8]) -> Result<Self, Malformed> {
        let mut fields = Reader::new(packet);
        let [_, _, _, _, high, low, protocol, ttl] = fields.array()?;
        let mut ip = Self {
            name: Name {
                source: Ipv6Addr::from(fields.array::<16>()?).into(),
                destination: Ipv6Addr::from(fields.array::<16>()?).into(),
                protocol,
                id: 0,
            },
            ttl,
            header_bytes: IPV6_HEADER_BYTES,
            payload_bytes: u16::from_be_bytes([high, low]).into(),
            fragment_offset: 0,
            more_fragments: false,
            payload: fields.rest(),
        };
        while ip.fragment_offset == 0 && ip.pass_extension().is_some() {}
        Ok(ip)
    }

    /// Moves the next IPv6 extension header, if there is one, from the payload to the header.
    fn pass_extension(&mut self) -> Option<()> {
        let &[next, words, high, low, a, b, c, d] = self.payload.first_chunk()?;
        let length = match self.name.protocol {
            HOP_BY_HOP | ROUTING | DESTINATION_OPTIONS => 8 + usize::from(words) * 8,
            FRAGMENT => 8,
            _ => return None,
        };
        self.payload_bytes = self.payload_bytes.checked_sub(length)?;
        if self.name.protocol == FRAGMENT {
            self.fragment_offset = usize::from(u16::from_be_bytes([high, low]) & !7);
            self.more_fragments = low & 1 != 0;
            self.name.id = u32::from_be_bytes([a, b, c, d]);
        }
        self.name.protocol = next;
        self.header_bytes += length;
        self.payload = self.payload.get(length..).unwrap_or_default();
        Some(())
    }
}
