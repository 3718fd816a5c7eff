use std::net::SocketAddrV4;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::units::Time;
use crate::wire::Packet;
use crate::wire::envelope::Envelope;

const GROUP: Ipv4Addr = Ipv4Addr::new(239, 1, 1, 1);
const SOURCE: NodeId = NodeId(3);
const STAMP: Stamp = Stamp {
    flow: 2,
    sequence: 7,
    sent: Time::from_nanos(5),
};
const FLOW: Datagram = Datagram::Flow {
    sender: SOURCE,
    stamp: STAMP,
};

fn udp(port: u16, payload: &[u8]) -> Packet {
    let datagram = udp::Datagram {
        source: SocketAddrV4::new(SOURCE.ipv4(), 40_000),
        destination: SocketAddrV4::new(GROUP, port),
        payload,
    };
    datagram.emit(9)
}

fn flow_packet(size: usize) -> Packet {
    udp(stamp::port(STAMP.flow), &STAMP.emit(size))
}

fn wrapped(kind: u8, body_bytes: usize, inner: Packet) -> Packet {
    let envelope = Envelope {
        family: envelope::SPM,
        kind,
        body: &vec![0; body_bytes],
        carried: Some(inner),
    };
    envelope.emit(NodeId(0).ipv4(), envelope::NEIGHBOURS)
}

/// An IPv6 packet between unspecified addresses.
fn ipv6(next_header: u8, payload: &[u8]) -> Vec<u8> {
    let start = [0x60, 0, 0, 0, 0, payload.len() as u8, next_header, 1];
    [&start[..], &[0; 32], payload].concat()
}

fn content(packet: &[u8]) -> Content {
    Summarizer::default().packet(packet)
}

#[test]
fn routing_and_membership_are_control_and_neighbour_discovery_is_nothing() {
    let raw = |protocol| Packet::new(GROUP, GROUP, protocol, 1, &[0x13; 8]);
    for packet in [raw(2), raw(89), raw(103), udp(654, b"x"), udp(6696, b"x")] {
        let found = content(packet.bytes());
        assert_eq!((found.role, found.data), (Role::Control, None));
        assert_eq!(found.control_bytes as usize, packet.bytes().len());
    }
    let listener_report = ipv6(0, &[58, 0, 5, 2, 0, 0, 1, 0, 143, 0, 0, 0]);
    assert_eq!(content(&listener_report).control_bytes, 52);
    assert_eq!(content(&ipv6(58, &[135, 0, 0, 0])), Content::LINK);
    assert_eq!(content(&ipv6(58, &[128, 0, 0, 0])).role, Role::Data);
    assert_eq!(content(raw(1).bytes()).role, Role::Data);
}

#[test]
fn a_stamp_counts_only_at_its_flows_port() {
    let datagram = |packet: Packet| content(packet.bytes()).data.unwrap().datagram;
    assert_eq!(datagram(flow_packet(100)), FLOW);
    assert_ne!(datagram(udp(5001, &STAMP.emit(100))), FLOW);
}

#[test]
fn other_datagrams_are_the_same_on_every_hop_and_differ_though_ids_repeat() {
    let datagram = |packet: &Packet| content(packet.bytes()).data.unwrap().datagram;
    let first = udp(5001, &[&[0; 99][..], &[1]].concat());
    assert_eq!(datagram(&first), datagram(&first.forwarded().unwrap()));
    assert_eq!(datagram(&first), datagram(&wrapped(0, 9, first.clone())));
    assert_ne!(datagram(&first), datagram(&udp(5001, &[0; 100])));
}

#[test]
fn only_an_envelopes_own_header_is_control() {
    for (kind, role) in [(1, Role::Control), (envelope::DATA, Role::Data)] {
        let found = content(wrapped(kind, 10, flow_packet(100)).bytes());
        assert_eq!((found.role, found.control_bytes), (role, 20 + 6 + 10));
        assert_eq!(found.data, content(flow_packet(100).bytes()).data);
    }
}

#[test]
fn a_snap_length_changes_nothing() {
    let packet = flow_packet(1000);
    assert_eq!(content(&packet.bytes()[..54]), content(packet.bytes()));
}

proptest! {
    #![proptest_config(crate::testing::cases(300))]

    #[test]
    fn fragments_of_envelopes_of_fragments_tile_the_datagram(size in 16..6000_usize, body in 0..200_usize) {
        let (mut summarizer, mut reached, mut whole) = (Summarizer::default(), 0, false);
        for inner in flow_packet(size).fragments(ipv4::MTU) {
            let (inner_bytes, mut data_bytes) = (inner.bytes().len(), 0);
            for outer in wrapped(envelope::DATA, body, inner).fragments(ipv4::MTU) {
                let found = summarizer.packet(outer.bytes());
                let piece = found.data.unwrap();
                prop_assert_eq!((piece.datagram, piece.start, whole), (FLOW, reached, false));
                prop_assert_eq!((found.control_bytes + piece.bytes) as usize, outer.bytes().len());
                (reached, whole, data_bytes) = (piece.end, piece.last, data_bytes + piece.bytes);
            }
            prop_assert_eq!(data_bytes as usize, inner_bytes);
        }
        prop_assert_eq!((reached as usize, whole), (size + 8, true));
    }

    #[test]
    fn damaged_packets_still_give_pieces_that_fit(
        flips in vec((0..90_usize, any::<u8>()), 1..6),
        length in 0..200_usize,
        version_6: bool,
    ) {
        let mut bytes = match version_6 {
            true => ipv6(44, &[0; 100]),
            false => wrapped(1, 4, flow_packet(100)).bytes().to_vec(),
        };
        flips.into_iter().for_each(|(at, mask)| bytes[at] ^= mask);
        bytes.truncate(length);
        if let Some(piece) = content(&bytes).data {
            prop_assert!(piece.start <= piece.end && piece.end - piece.start <= piece.bytes);
        }
    }
}
