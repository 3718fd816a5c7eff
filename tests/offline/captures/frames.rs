//! Packets and capture files, built byte by byte.

use std::net::Ipv6Addr;

pub const GROUP: [u8; 4] = [239, 1, 1, 1];
pub const ETHERNET: u32 = 1;
/// A second in November 2023.
pub const EPOCH: u32 = 1_700_000_000;

/// From 192.0.2.1, with TTL 64.
pub fn ipv4(to: [u8; 4], protocol: u8, id: u16, payload: &[u8]) -> Vec<u8> {
    let (length, id) = ((20 + payload.len() as u16).to_be_bytes(), id.to_be_bytes());
    let rest = [0, 0, 64, protocol, 0, 0, 192, 0, 2, 1];
    [&[0x45, 0], &length[..], &id, &rest, &to, payload].concat()
}

pub fn address(text: &str) -> [u8; 16] {
    text.parse::<Ipv6Addr>().unwrap().octets()
}

pub fn ipv6(to: &str, next: u8, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (payload.len() as u16).to_be_bytes();
    let start = [0x60, 0, 0, 0, high, low, next, 64];
    [&start[..], &address("2001:db8::1"), &address(to), payload].concat()
}

/// 80 bytes, which makes an IPv4 packet of 100.
pub fn udp(port: u16) -> Vec<u8> {
    [&[0xc0, 0][..], &port.to_be_bytes(), &[0, 80], &[0; 74]].concat()
}

pub fn datagram(to: [u8; 4], id: u16) -> Vec<u8> {
    ipv4(to, 17, id, &udp(5001))
}

pub fn igmp_report(group: [u8; 4]) -> Vec<u8> {
    ipv4(group, 2, 0, &[[0x16, 0, 0, 0], group].concat())
}

/// Of version 2, behind the router alert. Kind 4 joins and kind 3 leaves.
pub fn mld_report(kind: u8, group: &str) -> Vec<u8> {
    let (alert, start) = ([58, 0, 5, 2, 0, 0, 1, 0], [143, 0, 0, 0, 0, 0, 0, 1]);
    let report = [&alert[..], &start, &[kind, 0, 0, 0], &address(group)].concat();
    ipv6("ff02::16", 0, &report)
}

/// Eight control packets, three of data, and a neighbour solicitation.
pub fn mixture() -> Vec<Vec<u8>> {
    let (everybody, host) = ([255; 4], [192, 0, 2, 9]);
    let unreachable = [&[3, 3, 0, 0, 0, 0, 0, 0], &ipv4(host, 17, 1, &udp(654))[..]].concat();
    vec![
        igmp_report(GROUP),
        ipv4([224, 0, 0, 4], 2, 1, &[0x13, 1, 0, 0, 0, 14, 0xff, 3]),
        ipv4([224, 0, 0, 13], 103, 2, &[0x20, 0, 0, 0]),
        ipv4(everybody, 17, 3, &udp(654)),
        ipv4(everybody, 17, 4, &udp(698)),
        ipv6("ff02::1:6", 17, &udp(6696)),
        ipv6("ff02::1:6", 17, &udp(6697)),
        mld_report(4, "ff05::7"),
        datagram(GROUP, 5),
        ipv6("ff05::7", 17, &udp(5001)),
        ipv4(host, 1, 6, &unreachable),
        ipv6("ff02::1:ff00:1", 58, &[&[135][..], &[0; 23]].concat()),
    ]
}

pub fn ether_type(packet: &[u8]) -> [u8; 2] {
    if packet[0] >> 4 == 4 {
        [8, 0]
    } else {
        [0x86, 0xdd]
    }
}

pub fn ethernet(station: u8, packet: &[u8]) -> Vec<u8> {
    let from = [2, 0, 0, 0, 0, station];
    [&[0xff; 6][..], &from, &ether_type(packet), packet].concat()
}

/// A pcap, big-endian unlike those of the tools. Times are milliseconds from `EPOCH`.
pub fn pcap(link: u32, frames: impl IntoIterator<Item = (u32, Vec<u8>)>) -> Vec<u8> {
    let header = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 262_144, link];
    let mut file = header.map(u32::to_be_bytes).concat();
    for (millis, frame) in frames {
        let length = frame.len() as u32;
        let record = [EPOCH + millis / 1000, millis % 1000 * 1000, length, length];
        file.extend(record.map(u32::to_be_bytes).concat());
        file.extend(frame);
    }
    file
}

/// The mixture on Ethernet, four packets a second.
pub fn mixture_pcap() -> Vec<u8> {
    let frames = mixture().into_iter().map(|packet| ethernet(1, &packet));
    pcap(ETHERNET, (0..).step_by(250).zip(frames))
}
