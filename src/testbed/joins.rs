//! Learns from IGMP reports on the air which groups programs have joined, where no daemon tells.

use std::net::Ipv4Addr;

use crate::trace::{Record, What};
use crate::wire::{Frame, Malformed, Packet, Reader, ethernet, igmp, ipv4};

const VERSION_1_REPORT: u8 = 0x12;
const VERSION_2_REPORT: u8 = 0x16;
const VERSION_3_REPORT: u8 = 0x22;
const MODE_IS_EXCLUDE: u8 = 2;
const CHANGE_TO_EXCLUDE: u8 = 4;
const BLOCK_OLD_SOURCES: u8 = 6;

/// A `Joined` for each routed group that a `Sent` record's frame reports.
pub fn announced_in(record: &Record) -> impl Iterator<Item = Record> {
    let groups = match &record.what {
        What::Sent(frame) => groups(frame).unwrap_or_default(),
        _ => Vec::new(),
    };
    let routed = groups
        .into_iter()
        .filter(|&group| ipv4::is_routed_group(group));
    routed.map(|group| Record {
        at: record.at,
        node: record.node,
        what: What::Joined(group),
    })
}

fn groups(frame: &Frame) -> Result<Vec<Ipv4Addr>, Malformed> {
    const NO_REPORT: Malformed = Malformed("not a membership report");
    if ethernet::Header::parse(frame.bytes())?.ether_type != ethernet::IPV4 {
        return Err(NO_REPORT);
    }
    let packet = Packet::parse(frame.bytes().slice(ethernet::HEADER_BYTES..))?;
    let payload = (packet.protocol() == ipv4::IGMP).then(|| packet.payload());
    let message = igmp::Message::parse(payload.ok_or(NO_REPORT)?)?;
    let mut fields = Reader::new(message.body);
    match message.kind {
        VERSION_1_REPORT | VERSION_2_REPORT => Ok(vec![fields.array::<4>()?.into()]),
        VERSION_3_REPORT => {
            let (_reserved, count) = (fields.u16()?, fields.u16()?);
            (0..count)
                .filter_map(|_| wanted_group(&mut fields).transpose())
                .collect()
        }
        _ => Err(NO_REPORT),
    }
}

/// Reads one group record of RFC 3376. One that includes no source is a leave.
fn wanted_group(fields: &mut Reader) -> Result<Option<Ipv4Addr>, Malformed> {
    let [kind, extra_words] = fields.array()?;
    let (sources, group) = (fields.u16()?, fields.array::<4>()?);
    for _ in 0..u32::from(sources) + u32::from(extra_words) {
        fields.array::<4>()?;
    }
    let all = matches!(kind, MODE_IS_EXCLUDE | CHANGE_TO_EXCLUDE);
    Ok((all || sources > 0 && kind != BLOCK_OLD_SOURCES).then(|| group.into()))
}
