//! The classic format, by `pcap-file`'s parser. Its raw packets are taken, since its checked ones
//! refuse times and lengths that tcpdump and Wireshark accept.

use pcap_file::pcap::{PcapParseError, PcapParser, PcapTsResolution};

use super::{Buffer, Damage, LinkType, NANOS, Record};
use crate::units::Time;

const FILE_HEADER_BYTES: usize = 24;
const RECORD_HEADER_BYTES: usize = 16;

pub struct Pcap {
    parser: PcapParser,
    nanos_per_tick: u64,
    pub link: LinkType,
}

impl Pcap {
    pub fn open(buffer: &mut Buffer) -> Result<Self, Damage> {
        let header = buffer
            .take(FILE_HEADER_BYTES)
            .map_err(|damage| match damage {
                Damage::CutOff => Damage::Malformed("it is shorter than a capture's header"),
                other => other,
            })?;
        let (_, parser) = PcapParser::new(buffer.at(header)).map_err(|_| Damage::NoCapture)?;
        Ok(Self {
            nanos_per_tick: match parser.header().ts_resolution {
                PcapTsResolution::MicroSecond => 1000,
                PcapTsResolution::NanoSecond => 1,
            },
            // The upper half tells of frame checksums.
            link: LinkType(u32::from(parser.header().datalink) as u16),
            parser,
        })
    }

    #[inline]
    pub fn read(&self, buffer: &mut Buffer) -> Result<Option<Record>, Damage> {
        if buffer.is_finished()? {
            return Ok(None);
        }
        let mut wanted = RECORD_HEADER_BYTES;
        let packet = loop {
            match self.parser.next_raw_packet(buffer.peek(wanted)?) {
                Ok((_, packet)) => break packet,
                Err(PcapParseError::IncompleteBuffer(bytes, _)) => {
                    wanted = bytes.saturating_add(RECORD_HEADER_BYTES);
                }
                Err(_) => return Err(Damage::Malformed("a record is damaged")),
            }
        };
        let fraction = u64::from(packet.ts_frac) * self.nanos_per_tick;
        let at = Time::from_nanos(u64::from(packet.ts_sec) * NANOS + fraction);
        let (wire_bytes, captured) = (packet.orig_len, packet.data.len());
        let whole = buffer.take(RECORD_HEADER_BYTES + captured)?;
        Ok(Some(Record {
            at: Some(at),
            link: self.link,
            interface: 0,
            wire_bytes,
            place: whole.start + RECORD_HEADER_BYTES..whole.end,
        }))
    }
}
