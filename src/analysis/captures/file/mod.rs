//! Reads the records of a pcap or pcapng stream one at a time, with no allocation for each.

mod buffer;
mod pcap;
mod pcapng;

use std::io::{self, Read};
use std::ops::Range;

use self::buffer::{Buffer, MAX_RECORD_BYTES};
use self::pcap::Pcap;
use self::pcapng::Pcapng;
use super::link::LinkType;
use crate::units::Time;

const NANOS: u64 = 1_000_000_000;

/// Why a capture cannot be read any further.
#[derive(Debug, thiserror::Error)]
pub enum Damage {
    #[error("it is empty")]
    Empty,
    #[error("it is neither pcap nor pcapng, plain or gzipped")]
    NoCapture,
    #[error("it is cut off (truncated)")]
    CutOff,
    #[error("a record claims {0} bytes, and the limit is {MAX_RECORD_BYTES}")]
    Oversized(usize),
    #[error("it has more interfaces than the limit of {0}")]
    Interfaces(usize),
    #[error("{0}")]
    Malformed(&'static str),
    #[error("it cannot be read: {0}")]
    Io(io::Error),
}

impl From<io::Error> for Damage {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::CutOff,
            _ => Self::Io(error),
        }
    }
}

/// One captured frame.
#[derive(Clone, Debug)]
pub struct Record {
    /// Since the Unix epoch. pcapng's simple packets have none.
    pub at: Option<Time>,
    pub link: LinkType,
    pub interface: u32,
    /// Before the snap length cut it.
    pub wire_bytes: u32,
    place: Range<usize>,
}

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
}

pub struct Reader<'a> {
    buffer: Buffer<'a>,
    format: Format,
}

impl<'a> Reader<'a> {
    /// Reads the file's header.
    pub fn open(source: Box<dyn Read + 'a>, buffer_bytes: usize) -> Result<Self, Damage> {
        let mut buffer = Buffer::new(source, buffer_bytes)?;
        if buffer.is_finished()? {
            return Err(Damage::Empty);
        }
        let format = if buffer.peek(4)?.starts_with(&pcapng::MAGIC) {
            Format::Pcapng(Pcapng::open(&mut buffer)?)
        } else {
            Format::Pcap(Pcap::open(&mut buffer)?)
        };
        Ok(Self { buffer, format })
    }

    /// The link type of the whole file, if its format has only one.
    pub fn only_link(&self) -> Option<LinkType> {
        match &self.format {
            Format::Pcap(pcap) => Some(pcap.link),
            Format::Pcapng(_) => None,
        }
    }

    #[inline]
    pub fn read(&mut self) -> Result<Option<Record>, Damage> {
        match &mut self.format {
            Format::Pcap(pcap) => pcap.read(&mut self.buffer),
            Format::Pcapng(pcapng) => pcapng.read(&mut self.buffer),
        }
    }

    /// The bytes of the record that was read last.
    #[inline]
    pub fn frame(&self, record: &Record) -> &[u8] {
        self.buffer.at(record.place.clone())
    }
}
