//! Every protocol must survive its own messages when they are replayed or damaged.

use std::time::Duration;

use pnet_packet::util::checksum;
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::node::NodeId;
use crate::random::{self, Rng};
use crate::routing::PROTOCOLS;
use crate::routing::testnet::{Sent, TestNet, address};
use crate::wire::{Packet, envelope, ethernet, ipv4, udp};

const NODES: usize = 5;
const LINKS: [(usize, usize); 5] = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 2)];
const INJECTIONS: usize = 2000;
/// Far more than any protocol needs to answer them all, so only a storm gets here.
const MAX_RECEPTIONS: usize = 200 * INJECTIONS;
/// Longer than any lifetime that 32 bits of milliseconds can state.
const AGES: Duration = Duration::from_secs(100 * 86_400);

/// The options that turn on more messages and fields.
fn variants() -> impl Iterator<Item = (&'static str, &'static [(&'static str, &'static str)])> {
    let more: [(_, &[_]); 3] = [
        ("odmrp", &[("prediction", "true")]),
        ("dvmrp", &[("leaves", "acks"), ("accept", "first-copy")]),
        ("spm", &[("sources", "10.0.0.1")]),
    ];
    let defaults = PROTOCOLS.iter().map(|spec| (spec.name, &[][..]));
    defaults.chain(more)
}

/// A network that has been through joins, a leave and a break, with everything that it sent.
fn busy_network(protocol: &str, options: &[(&str, &str)]) -> (TestNet, Vec<Sent>) {
    let mut net = TestNet::new(protocol, options, NODES, &LINKS);
    (0..NODES).for_each(|node| net.place(node, (node as f64 * 50.0, 0.0), (0.0, node as f64)));
    let changes: [fn(&mut TestNet); 4] = [
        |net| net.join(4),
        |net| net.join(3),
        |net| net.set_link(1, 2, false),
        |net| net.leave(4),
    ];
    for change in changes {
        change(&mut net);
        net.stream(0, 6, 6.0);
        net.stream_to(0, address(3), 2, 1.0);
    }
    let mut receptions = 0;
    let name = protocol.to_owned();
    net.loses = Box::new(move |_, _| {
        receptions += 1;
        assert!(receptions < MAX_RECEPTIONS, "{name} is in a storm");
        false
    });
    let sent = std::mem::take(&mut net.log);
    (net, sent)
}

fn stored_bytes(net: &TestNet) -> usize {
    let tables = (0..NODES).flat_map(|node| net.state(node).tables);
    tables.map(|table| table.bytes).sum()
}

/// Has a node hear it: the one that it was for, or else any.
fn replay(net: &mut TestNet, rng: &mut Rng, sent: &Sent, packet: &Packet) {
    let other = (sent.node + rng.random_range(1..NODES)) % NODES;
    let to = sent.next_hop.unwrap_or(other);
    let mac = |node| NodeId(node as u32).mac();
    let destination = sent.next_hop.map_or(ethernet::BROADCAST, mac);
    let frame = ethernet::frame(mac(sent.node), destination, packet);
    net.with(to, |router, now| router.receive(now, &frame, Some(-60.0)));
    net.run_for(0.002);
}

fn damaged(rng: &mut Rng, packet: &Packet) -> Packet {
    let mut payload = packet.payload().to_vec();
    for _ in 0..rng.random_range(1..4) {
        damage(rng, &mut payload);
    }
    mend_checksum(packet.protocol(), &mut payload);
    let stranger = address(rng.random_range(0..1000));
    let source = if rng.random_ratio(1, 8) {
        stranger
    } else {
        packet.source()
    };
    Packet::new(
        source,
        packet.destination(),
        packet.protocol(),
        packet.ttl(),
        &payload,
    )
}

fn damage(rng: &mut Rng, payload: &mut Vec<u8>) {
    let at = rng.random_range(0..=payload.len());
    let new: Vec<u8> = match rng.random_range(0..8) {
        0 => return payload.truncate(at),
        1 => return payload.extend_from_within(at..),
        2 => vec![0; 4],
        3 => vec![0xff; 4],
        4 => address(rng.random_range(0..NODES)).octets().into(),
        5 => vec![rng.random_range(0..8)],
        _ => vec![rng.random()],
    };
    let start = at / new.len() * new.len();
    payload
        .iter_mut()
        .skip(start)
        .zip(new)
        .for_each(|(old, new)| *old = new);
}

/// So that the damage reaches the parser.
fn mend_checksum(protocol: u8, payload: &mut [u8]) {
    let covered = match (protocol, &*payload) {
        (ipv4::IGMP, [_, _, _, _, ..]) => payload.len(),
        (ipv4::EXPERIMENTAL, &[_, _, _, _, high, low, ..]) => {
            let stated = envelope::HEADER_BYTES + usize::from(u16::from_be_bytes([high, low]));
            stated.min(payload.len())
        }
        (ipv4::UDP, _) if payload.len() >= udp::HEADER_BYTES => {
            let [high, low] = (payload.len() as u16).to_be_bytes();
            return payload[4..8].copy_from_slice(&[high, low, 0, 0]);
        }
        _ => return,
    };
    let sum = checksum(&payload[..covered], 1);
    payload[2..4].copy_from_slice(&sum.to_be_bytes());
}

#[test]
fn replayed_packets_stop_adding_to_the_tables() {
    for (protocol, options) in variants() {
        let (mut net, corpus) = busy_network(protocol, options);
        let rng = &mut random::stream(1, &[protocol]);
        let [early, _, _, late] = [(); 4].map(|()| {
            for _ in 0..INJECTIONS / 2 {
                let sent = corpus.choose(rng).unwrap();
                replay(&mut net, rng, sent, &sent.packet);
            }
            stored_bytes(&net)
        });
        assert!(
            late <= 2 * early,
            "{protocol} grew from {early} to {late} bytes"
        );
    }
}

#[test]
fn damaged_packets_cause_no_panic_no_storm_and_no_lasting_state() {
    for (protocol, options) in variants() {
        let (mut net, corpus) = busy_network(protocol, options);
        let healthy = stored_bytes(&net);
        let rng = &mut random::stream(2, &[protocol]);
        for _ in 0..INJECTIONS {
            let sent = corpus.choose(rng).unwrap();
            let packet = damaged(rng, &sent.packet);
            replay(&mut net, rng, sent, &packet);
        }
        net.stream(0, 5, 5.0);
        LINKS.iter().for_each(|&(a, b)| net.set_link(a, b, false));
        for _ in 0..4 {
            net.now += AGES;
            net.run_for(10.0);
        }
        let left = stored_bytes(&net);
        assert!(
            left <= healthy,
            "{protocol} keeps {left} bytes, and had {healthy} in use"
        );
    }
}
