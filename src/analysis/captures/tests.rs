use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use proptest::collection::vec;
use proptest::prelude::*;

use super::fuzzing::fuzz;
use super::*;
use crate::node::NodeId;
use crate::wire::envelope::{DATA, Envelope, NEIGHBOURS};
use crate::wire::{Packet, ipv4};

/// Link types, each with a header that leads to IPv4.
const LINKS: [(u32, &[u8]); 6] = [
    (101, b""),
    (0, b"\x02\0\0\0"),
    (1, b"to....from..\x81\0\0\x07\x08\0"),
    (113, b"\0\0\0\x01\0\x06from..\0\0\x08\0"),
    (276, b"\x08\0\0\0\0\0\0\x02\0\x01\0\x06from..\0\0"),
    (
        127,
        b"\0\0\x09\0\x02\0\0\0\x20\x88\0\0\0to....from..cell..\0\0\x80\0..\
          to....from..\0\xff\xaa\xaa\x03\0\0\0\x08\0",
    ),
];

fn datagram(source: u32, payload: &[u8]) -> Packet {
    let group = [239, 1, 1, 1].into();
    Packet::new(NodeId(source).ipv4(), group, ipv4::UDP, 9, payload)
}

/// Two datagrams, the second of them again behind a protocol's header, and a report.
fn packets() -> Vec<Packet> {
    let wrapped = Envelope {
        family: 1,
        kind: DATA,
        body: b"body",
        carried: Some(datagram(0, b"the second")),
    };
    let (relay, report) = (
        NodeId(1).ipv4(),
        b"\x22...\0\0\0\x01\x04\0\0\0\xef\x01\x01\x01",
    );
    vec![
        datagram(0, b"the first"),
        datagram(0, b"the second"),
        wrapped.emit(relay, NEIGHBOURS),
        Packet::new(relay, NEIGHBOURS, ipv4::IGMP, 1, report),
    ]
}

fn frames<'a>(link: &'a [u8], packets: &'a [Packet]) -> impl Iterator<Item = (Duration, Vec<u8>)> {
    let frames = packets.iter().map(move |it| [link, it.bytes()].concat());
    (0..).map(Duration::from_secs).zip(frames)
}

fn pcap((link, header): (u32, &[u8]), packets: &[Packet]) -> Vec<u8> {
    let start = PcapHeader {
        datalink: link.into(),
        ..PcapHeader::default()
    };
    let mut writer = PcapWriter::with_header(Vec::new(), start).unwrap();
    for (at, frame) in frames(header, packets) {
        let packet = PcapPacket::new(at, frame.len() as u32, frame).unwrap();
        writer.write_packet(&packet).unwrap();
    }
    writer.into_inner()
}

fn pcapng((link, header): (u32, &[u8]), packets: &[Packet]) -> Vec<u8> {
    let mut writer = PcapNgWriter::new(Vec::new()).unwrap();
    let interface = InterfaceDescriptionBlock::new(DataLink::from(link), 0);
    writer.write_pcapng_block(interface).unwrap();
    for (timestamp, frame) in frames(header, packets) {
        let block = EnhancedPacketBlock {
            timestamp,
            original_len: frame.len() as u32,
            data: frame.into(),
            ..EnhancedPacketBlock::default()
        };
        writer.write_pcapng_block(block).unwrap();
    }
    writer.into_inner()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn samples() -> Vec<Vec<u8>> {
    let both = |link| [pcap(link, &packets()), pcapng(link, &packets())];
    let mut samples: Vec<_> = LINKS.into_iter().flat_map(both).collect();
    samples.push(gzip(&samples[0]));
    samples
}

fn findings<'a>(source: impl Read + 'a) -> Findings {
    let input = Input {
        file: "-".to_owned(),
        source: Box::new(source),
    };
    analyze(vec![input], &Options::default()).0
}

/// A pipe that gives one byte at a time.
struct Drip<'a>(&'a [u8]);

impl Read for Drip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        Read::take(&mut self.0, 1).read(buffer)
    }
}

#[test]
fn every_sample_reads_alike_from_a_slow_pipe() {
    for sample in samples() {
        let found = findings(Drip(&sample));
        let frames = found.captures[0].table.frames;
        assert_eq!((frames.control, frames.data, frames.repeat), (1, 2, 1));
        assert_eq!(found.captures[0].duration_s, 3.0);
        assert_eq!(found.wanted.groups, [IpAddr::from([239, 1, 1, 1])]);
        assert_eq!(found.warnings, [""; 0]);
    }
}

#[test]
fn a_cut_anywhere_keeps_the_packets_before_it_and_warns() {
    for write in [pcap, pcapng] {
        let ends: Vec<_> = (0..=4)
            .map(|count| write(LINKS[0], &packets()[..count]).len())
            .collect();
        let whole = write(LINKS[0], &packets());
        for cut in ends[0]..=whole.len() {
            let found = findings(&whole[..cut]);
            let before = ends.iter().filter(|&&end| end <= cut).count() - 1;
            assert_eq!(found.captures[0].packets, before as u64);
            assert_eq!(found.warnings.is_empty(), ends.contains(&cut), "{cut}");
        }
    }
}

#[test]
fn streams_past_the_limit_still_count_in_the_table() {
    let packets: Vec<_> = (0..10_010)
        .map(|source| datagram(source, b"payload."))
        .collect();
    let found = findings(&pcap(LINKS[0], &packets)[..]);
    assert_eq!(found.streams.len(), 10_000);
    assert_eq!(found.captures[0].table.frames.data, 10_010);
    assert!(found.warnings[0].contains("limit of 10000"));
}

proptest! {
    #![proptest_config(crate::testing::cases(2000))]

    #[test]
    fn damage_never_panics(
        mut bytes in proptest::sample::select(samples()),
        changes in vec((any::<usize>(), prop_oneof![Just(0), Just(0xff), any::<u8>()], 1..5usize), 1..6),
    ) {
        for (at, value, count) in changes {
            let at = at % bytes.len();
            bytes[at..].iter_mut().take(count).for_each(|byte| *byte = value);
        }
        fuzz(&bytes);
    }
}
