//! Learns from IGMP reports on the air which groups programs have joined, where no daemon tells.

use std::net::IpAddr;

use crate::trace::{Record, What};
use crate::wire::summary::ip::Ip;
use crate::wire::summary::membership;
use crate::wire::{ethernet, igmp, ipv4};

/// Passes on a `Joined` for each routed group that a `Sent` record's frame reports.
pub fn announced_in(record: &Record, mut pass_on: impl FnMut(&Record)) {
    let Some(packet) = sent_igmp(record) else {
        return;
    };
    membership::joins(&packet, |group| match group {
        IpAddr::V4(group) if ipv4::is_routed_group(group) => pass_on(&Record {
            what: What::Joined(group),
            ..*record
        }),
        _ => {}
    });
}

/// But not an ODMRP reply, which a relay sends too.
fn sent_igmp(record: &Record) -> Option<Ip<'_>> {
    let What::Sent(frame) = &record.what else {
        return None;
    };
    let header = ethernet::Header::parse(frame.bytes()).ok()?;
    let packet = Ip::parse(&frame.bytes()[ethernet::HEADER_BYTES..]).ok()?;
    let is_igmp = header.ether_type == ethernet::IPV4 && packet.name.protocol == ipv4::IGMP;
    (is_igmp && packet.payload.first() != Some(&igmp::ODMRP_REPLY)).then_some(packet)
}
