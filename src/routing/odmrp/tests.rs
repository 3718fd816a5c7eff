use std::collections::BTreeSet;

use crate::routing::testnet::{GROUP, Sent, TestNet, address};
use crate::wire::odmrp::{Message, Query, Reply, Session};
use crate::wire::{Packet, igmp, ipv4};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const D: usize = 3;
const E: usize = 4;
const F: usize = 5;

fn testbed() -> TestNet {
    let mut net = TestNet::new("odmrp", &[], 6, &[(A, B), (A, C), (C, D), (C, E), (E, F)]);
    net.join(E);
    net.join(F);
    net
}

fn message(sent: &Sent) -> Option<Message> {
    Message::parse(&sent.packet).ok().flatten()
}

fn replies(net: &TestNet, node: usize) -> Vec<Reply> {
    let own = net.log.iter().filter(|sent| sent.node == node);
    own.filter_map(|sent| match message(sent)? {
        Message::Reply(reply) => Some(reply),
        _ => None,
    })
    .collect()
}

fn queries(net: &TestNet, node: usize) -> Vec<Query> {
    let own = net.log.iter().filter(|sent| sent.node == node);
    own.filter_map(|sent| match message(sent)? {
        Message::Query(query) => Some(query),
        _ => None,
    })
    .collect()
}

fn datagram(bytes: usize) -> Packet {
    Packet::new(address(A), GROUP, ipv4::UDP, 64, &vec![0; bytes])
}

#[test]
fn only_the_nodes_on_the_way_relay() {
    let mut net = testbed();
    net.stream(A, 40, 10.0);
    assert_eq!([E, F].map(|node| net.delivered(node).len()), [40, 40]);
    assert_eq!(net.data_senders(), BTreeSet::from([A, C, E]));
}

#[test]
fn a_refresh_costs_a_query_a_node_a_reply_a_hop_and_one_acknowledgement() {
    let mut net = testbed();
    net.stream(A, 4, 1.0);
    net.log.clear();
    net.stream(A, 40, 10.0);
    let nodes = [A, B, C, D, E, F];
    assert_eq!(nodes.map(|node| queries(&net, node).len()), [10; 6]);
    assert_eq!(
        nodes.map(|node| replies(&net, node).len()),
        [0, 0, 10, 0, 10, 10]
    );
    assert_eq!(net.log.iter().filter_map(message).count(), 100);
    assert!(queries(&net, A).iter().all(|query| query.carried.is_some()));
}

#[test]
fn all_is_silent_and_forgotten_when_no_source_sends() {
    let mut net = testbed();
    net.run_for(10.0);
    assert!(net.log.is_empty());
    net.stream(A, 8, 2.0);
    net.log.clear();
    net.run_for(60.0);
    assert!(net.log.is_empty());
    assert!(net.state(C).tables.iter().all(|table| table.bytes == 0));
}

#[test]
fn another_relay_steps_in_and_times_out_again() {
    let mut net = testbed();
    net.stream(A, 9, 2.25);
    net.set_link(C, E, false);
    net.set_link(D, E, true);
    net.stream(A, 20, 5.0);
    assert_eq!(
        net.delivered(F).len(),
        26,
        "three are lost before the next query"
    );
    net.set_link(C, E, true);
    net.stream(A, 20, 5.0);
    net.log.clear();
    net.stream(A, 8, 2.0);
    assert_eq!(net.data_senders(), BTreeSet::from([A, C, E]));
}

#[test]
fn a_lost_reply_is_sent_again() {
    let mut net = TestNet::line("odmrp", &[], 3);
    let mut lost = 0;
    net.loses = Box::new(move |sent, _| {
        let is_reply = matches!(message(sent), Some(Message::Reply(_)));
        lost += usize::from(is_reply);
        is_reply && lost <= 2
    });
    net.join(2);
    net.stream(0, 4, 1.0);
    let wants_ack: Vec<_> = replies(&net, 2)
        .iter()
        .map(|reply| reply.wants_ack)
        .collect();
    assert_eq!(wants_ack, [false, true, true]);
    assert_eq!(net.delivered(2).len(), 4);
}

#[test]
fn a_busy_next_hop_acknowledges_with_its_data() {
    let mut net = testbed();
    net.loses = Box::new(|sent, _| matches!(message(sent), Some(Message::Ack(_))));
    net.stream(A, 250, 5.0);
    assert_eq!(replies(&net, C).len(), 5);
}

#[test]
fn neighbours_find_a_way_round_a_link_that_goes_one_way() {
    let links = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 2)];
    let mut net = TestNet::new("odmrp", &[], 5, &links);
    net.loses = Box::new(|sent, to| (sent.node, to) == (2, 1));
    net.join(2);
    net.stream(0, 20, 10.0);
    assert_eq!(replies(&net, 2)[3].entries[0].next_hop, None);
    assert_eq!(net.delivered(2).len(), 20);
}

#[test]
fn one_reply_serves_sources_that_refresh_together() {
    let mut net = TestNet::new("odmrp", &[("jitter", "0s")], 4, &[(0, 2), (1, 2), (2, 3)]);
    net.join(3);
    net.stream(0, 1, 0.1);
    net.stream(1, 1, 0.1);
    net.leave(3);
    net.log.clear();
    net.join(3);
    net.run_for(0.01);
    assert_eq!(replies(&net, 3)[0].entries.len(), 2);
}

#[test]
fn a_late_member_does_not_wait_for_the_next_query() {
    let mut net = TestNet::line("odmrp", &[], 4);
    net.stream(0, 1, 0.1);
    net.join(3);
    net.run_for(0.1);
    net.stream(0, 3, 0.3);
    assert_eq!(net.delivered(3).len(), 3);
}

#[test]
fn a_restarted_source_is_heard_at_once() {
    let mut net = testbed();
    for round in 1..=8 {
        net.stream(A, 8, 2.0);
        assert_eq!(net.delivered(F).len(), 8 * round);
        net.restart(A);
    }
    assert_eq!(replies(&net, F).len(), 16);
}

#[test]
fn sequence_numbers_wrap_and_an_overtaken_query_changes_no_route() {
    let mut net = TestNet::new("odmrp", &[], 1, &[]);
    let mut next_hop_after = |sequence, from| {
        let query = Message::Query(Query {
            session: Session {
                group: GROUP,
                source: address(9),
            },
            sequence,
            ttl: 1,
            hops: 1,
            motion: None,
            carried: None,
        });
        net.inject(0, from, &query.emit(address(from)));
        net.state(0).tables[0].rows[0][2].clone()
    };
    let hops =
        [(u32::MAX, 1), (1, 2), (0, 3)].map(|(sequence, from)| next_hop_after(sequence, from));
    assert_eq!(hops, [1, 2, 2].map(|node| address(node).to_string()));
}

#[test]
fn a_busy_source_keeps_its_queries_to_one_frame() {
    let mut net = testbed();
    for _ in 0..12 {
        net.send_packet(A, &datagram(1468));
        net.run_for(0.25);
    }
    let fragments = net
        .log
        .iter()
        .filter(|sent| sent.node == A && sent.packet.is_fragment());
    assert_eq!(
        fragments.count(),
        2,
        "only the first query carries its datagram"
    );
    assert_eq!(net.delivered(F).len(), 12);
}

#[test]
fn every_fragment_of_a_lone_datagram_arrives() {
    let mut net = testbed();
    for fragment in datagram(4000).fragments(ipv4::MTU) {
        net.send_packet(A, &fragment);
    }
    net.run_for(1.0);
    assert_eq!(net.delivered(F).len(), 3);
}

#[test]
fn only_its_own_broken_messages_are_malformed() {
    let mut net = testbed();
    for kind in [igmp::ODMRP_QUERY, igmp::DVMRP, 0x22] {
        let cut = igmp::Message {
            kind,
            code: 0,
            body: &[1, 0],
        }
        .emit();
        net.inject(A, B, &Packet::new(address(B), GROUP, ipv4::IGMP, 1, &cut));
    }
    assert_eq!(net.state(A).malformed, 1);
}

/// Node 1 offers two hops from 0 to 4 but leaves in 5 s. Nodes 2 and 3 offer three hops and stay.
fn short_or_lasting(options: &[(&str, &str)], lasting_route: bool) -> TestNet {
    let mut net = TestNet::new("odmrp", options, 5, &[(0, 1), (1, 4), (0, 2), (3, 4)]);
    net.set_link(2, 3, lasting_route);
    for (node, place) in [
        (0, (0.0, 0.0)),
        (2, (100.0, -200.0)),
        (3, (300.0, -200.0)),
        (4, (400.0, 0.0)),
    ] {
        net.place(node, place, (0.0, 0.0));
    }
    net.place(1, (200.0, 100.0), (0.0, 10.0));
    net.join(4);
    net
}

#[test]
fn prediction_prefers_a_lasting_route_to_a_short_one() {
    for (prediction, relays) in [("false", vec![0, 1]), ("true", vec![0, 2, 3])] {
        let mut net = short_or_lasting(&[("prediction", prediction), ("jitter", "0s")], true);
        net.stream(0, 8, 2.0);
        assert_eq!(Vec::from_iter(net.data_senders()), relays);
    }
}

#[test]
fn prediction_refreshes_just_before_the_route_breaks() {
    let options = [
        ("prediction", "true"),
        ("refresh", "20s"),
        ("timeout", "60s"),
    ];
    let mut net = short_or_lasting(&options, false);
    net.stream(0, 45, 4.5);
    assert_eq!(queries(&net, 0).len(), 1);
    net.stream(0, 5, 0.5);
    assert_eq!(queries(&net, 0).len(), 2);
}
