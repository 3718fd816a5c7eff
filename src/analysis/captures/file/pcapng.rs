//! pcapng, as far as packets and their times go. `pcap-file` is not used for it, since it gives up on
//! a file whose clock is finer than a nanosecond.
//!
//! ```text
//! type:32 length:32 body length:32    in the byte order of the section
//! ```

use std::ops::Range;

use pcap_file::pcapng::blocks::{
    ENHANCED_PACKET_BLOCK, INTERFACE_DESCRIPTION_BLOCK, PACKET_BLOCK, SECTION_HEADER_BLOCK,
    SIMPLE_PACKET_BLOCK,
};

use super::{Buffer, Damage, LinkType, NANOS, Record};
use crate::units::Time;

pub const MAGIC: [u8; 4] = SECTION_HEADER_BLOCK.to_be_bytes();
const BYTE_ORDER_MARK: u32 = 0x1a2b_3c4d;
/// The type and both lengths.
const FRAMING_BYTES: usize = 12;
const MAX_INTERFACES: usize = 65_536;
const RESOLUTION_OPTION: u16 = 9;
const OFFSET_OPTION: u16 = 14;
const SHORT: Damage = Damage::Malformed("a block is too short for what it holds");

/// The section being read.
#[derive(Default)]
pub struct Pcapng {
    big_endian: bool,
    interfaces: Vec<Interface>,
}

impl Pcapng {
    pub fn open(buffer: &mut Buffer) -> Result<Self, Damage> {
        let mut section = Self::default();
        section.block(buffer)?;
        Ok(section)
    }

    pub fn read(&mut self, buffer: &mut Buffer) -> Result<Option<Record>, Damage> {
        while !buffer.is_finished()? {
            let (kind, body) = self.block(buffer)?;
            let (start, fields) = (body.start, self.fields(buffer.at(body)));
            let mut record = match kind {
                ENHANCED_PACKET_BLOCK | PACKET_BLOCK => self.packet(kind, fields)?,
                SIMPLE_PACKET_BLOCK => self.simple_packet(fields)?,
                INTERFACE_DESCRIPTION_BLOCK => {
                    self.describe(fields)?;
                    continue;
                }
                _ => continue,
            };
            record.place = start + record.place.start..start + record.place.end;
            return Ok(Some(record));
        }
        Ok(None)
    }

    /// Passes a block, and gives its type and the place of its body.
    fn block(&mut self, buffer: &mut Buffer) -> Result<(u32, Range<usize>), Damage> {
        let start = buffer.peek(FRAMING_BYTES)?;
        if start.starts_with(&MAGIC) {
            self.begin_section(start)?;
        }
        let head = self.fields(start);
        let (kind, length) = (head.u32(0)?, head.u32(4)?);
        let block = buffer.take((length as usize).max(FRAMING_BYTES).next_multiple_of(4))?;
        let again = self.fields(buffer.at(block.clone()));
        if again.u32(block.len() - 4)? != length {
            return Err(Damage::Malformed("a block's two lengths differ"));
        }
        Ok((kind, block.start + 8..block.end - 4))
    }

    fn begin_section(&mut self, start: &[u8]) -> Result<(), Damage> {
        self.interfaces.clear();
        self.big_endian = start[8..].starts_with(&BYTE_ORDER_MARK.to_be_bytes());
        match self.fields(start).u32(8)? {
            BYTE_ORDER_MARK => Ok(()),
            _ => Err(Damage::Malformed("a section has no byte-order mark")),
        }
    }

    fn fields<'a>(&self, bytes: &'a [u8]) -> Fields<'a> {
        Fields {
            bytes,
            big_endian: self.big_endian,
        }
    }

    fn describe(&mut self, fields: Fields) -> Result<(), Damage> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(Damage::Interfaces(MAX_INTERFACES));
        }
        self.interfaces.push(Interface::parse(fields)?);
        Ok(())
    }

    fn interface(&self, index: u32) -> Result<&Interface, Damage> {
        let known = self.interfaces.get(index as usize);
        known.ok_or(Damage::Malformed("a packet names an undeclared interface"))
    }

    /// `interface:32 time_high:32 time_low:32 captured:32 length:32`; the old kind has `interface:16 drops:16`.
    fn packet(&self, kind: u32, fields: Fields) -> Result<Record, Damage> {
        let index = match kind {
            PACKET_BLOCK => fields.u16(0)?.into(),
            _ => fields.u32(0)?,
        };
        let interface = self.interface(index)?;
        let ticks = (u64::from(fields.u32(4)?) << 32) | u64::from(fields.u32(8)?);
        Ok(Record {
            at: Some(interface.time(ticks)),
            link: interface.link,
            interface: index,
            wire_bytes: fields.u32(16)?,
            place: fields.span(20, fields.u32(12)? as usize)?,
        })
    }

    fn simple_packet(&self, fields: Fields) -> Result<Record, Damage> {
        let wire_bytes = fields.u32(0)?;
        Ok(Record {
            at: None,
            link: self.interface(0)?.link,
            interface: 0,
            wire_bytes,
            place: fields.span(4, (wire_bytes as usize).min(fields.bytes.len() - 4))?,
        })
    }
}

struct Interface {
    link: LinkType,
    ticks_per_second: u128,
    offset_seconds: i64,
}

impl Interface {
    /// `link:16 reserved:16 snap_length:32`, then options of `code:16 length:16 value`.
    fn parse(fields: Fields) -> Result<Self, Damage> {
        let mut interface = Self {
            link: LinkType(fields.u16(0)?),
            ticks_per_second: 1_000_000,
            offset_seconds: 0,
        };
        let mut at = 8;
        while let (Ok(code @ 1..), Ok(length)) = (fields.u16(at), fields.u16(at + 2)) {
            match code {
                RESOLUTION_OPTION => interface.ticks_per_second = rate(fields.number(at + 4)?),
                OFFSET_OPTION => {
                    interface.offset_seconds = i64::from_be_bytes(fields.number(at + 4)?);
                }
                _ => {}
            }
            at += 4 + usize::from(length).next_multiple_of(4);
        }
        Ok(interface)
    }

    fn time(&self, ticks: u64) -> Time {
        let nanos = (u128::from(ticks) * u128::from(NANOS) / self.ticks_per_second) as i128;
        let shifted = nanos + i128::from(self.offset_seconds) * i128::from(NANOS);
        Time::from_nanos(shifted.clamp(0, u64::MAX.into()) as u64)
    }
}

/// A power of ten or, with the top bit set, of two.
fn rate([resolution]: [u8; 1]) -> u128 {
    let base: u128 = if resolution & 0x80 == 0 { 10 } else { 2 };
    base.saturating_pow((resolution & 0x7f).into())
}

/// The body of a block.
#[derive(Clone, Copy)]
struct Fields<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Fields<'_> {
    /// The number at an offset, most significant byte first.
    fn number<const N: usize>(self, at: usize) -> Result<[u8; N], Damage> {
        let found = self.bytes.get(at..).and_then(<[u8]>::first_chunk);
        let mut number = *found.ok_or(SHORT)?;
        if !self.big_endian {
            number.reverse();
        }
        Ok(number)
    }

    fn u16(self, at: usize) -> Result<u16, Damage> {
        self.number(at).map(u16::from_be_bytes)
    }

    fn u32(self, at: usize) -> Result<u32, Damage> {
        self.number(at).map(u32::from_be_bytes)
    }

    fn span(self, at: usize, length: usize) -> Result<Range<usize>, Damage> {
        let end = at.saturating_add(length);
        (end <= self.bytes.len()).then_some(at..end).ok_or(SHORT)
    }
}
