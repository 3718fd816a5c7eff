//! The groups that a packet asks for: reports of IGMP and MLD in every version, and ODMRP's replies.
//! Checksums are not looked at, since the packet may be cut short.

use std::net::IpAddr;

use super::ip::Ip;
use super::role::ICMPV6;
use crate::wire::ipv4::IGMP;
use crate::wire::{Malformed, Reader, igmp};

const IGMP_1_REPORT: u8 = 0x12;
const IGMP_2_REPORT: u8 = 0x16;
const IGMP_3_REPORT: u8 = 0x22;
const MLD_1_REPORT: u8 = 131;
const MLD_2_REPORT: u8 = 143;
const MODE_IS_EXCLUDE: u8 = 2;
const CHANGE_TO_EXCLUDE: u8 = 4;
const BLOCK_OLD_SOURCES: u8 = 6;

/// Calls `join` with each group that `ip` asks for, as far as it can be read.
pub fn joins(ip: &Ip, mut join: impl FnMut(IpAddr)) {
    if ip.fragment_offset == 0 {
        _ = read(ip.name.protocol, Reader::new(ip.payload), &mut join);
    }
}

fn read(protocol: u8, mut fields: Reader, join: &mut impl FnMut(IpAddr)) -> Result<(), Malformed> {
    let [kind, _code, _, _] = fields.array()?;
    let word = fields.array::<4>()?;
    let records = u16::from_be_bytes([word[2], word[3]]);
    match (protocol, kind) {
        (IGMP, IGMP_1_REPORT | IGMP_2_REPORT) => join(word.into()),
        (IGMP, igmp::ODMRP_REPLY) => join(fields.address()?.into()),
        (IGMP, IGMP_3_REPORT) => (0..records).try_for_each(|_| record::<4>(&mut fields, join))?,
        (ICMPV6, MLD_1_REPORT) => join(fields.array::<16>()?.into()),
        (ICMPV6, MLD_2_REPORT) => (0..records).try_for_each(|_| record::<16>(&mut fields, join))?,
        _ => {}
    }
    Ok(())
}

/// A group record of RFC 3376 or 3810, with addresses of `N` bytes. One that includes no source is a leave.
fn record<const N: usize>(
    fields: &mut Reader,
    join: &mut impl FnMut(IpAddr),
) -> Result<(), Malformed>
where
    IpAddr: From<[u8; N]>,
{
    let [kind, extra_words] = fields.array()?;
    let (sources, group) = (usize::from(fields.u16()?), fields.array::<N>()?);
    let from_all = matches!(kind, MODE_IS_EXCLUDE | CHANGE_TO_EXCLUDE);
    if from_all || sources > 0 && kind != BLOCK_OLD_SOURCES {
        join(group.into());
    }
    fields.take(sources * N + usize::from(extra_words) * 4)?;
    Ok(())
}
