use std::collections::BTreeSet;

use crate::routing::testnet::{Sent, TestNet, address};
use crate::wire::dvmrp::{ALL_ROUTERS, INFINITY, Message, Network};
use crate::wire::{Packet, igmp, ipv4};

type Options<'a> = &'a [(&'a str, &'a str)];

const VARIANTS: [Options; 4] = [
    &[],
    &[("leaves", "acks")],
    &[("accept", "first-copy")],
    &[("leaves", "acks"), ("accept", "first-copy")],
];

/// Node 0 sends to node 2. Nodes 3 to 5 are a branch with no member.
fn forked(options: Options) -> TestNet {
    let mut net = TestNet::new(
        "dvmrp",
        options,
        6,
        &[(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)],
    );
    net.join(2);
    net.run_for(1.0);
    net
}

fn message(sent: &Sent) -> Option<Message> {
    Message::parse(&sent.packet).ok().flatten()
}

fn is_prune(sent: &Sent) -> bool {
    matches!(message(sent), Some(Message::Prune { .. }))
}

fn is_graft(sent: &Sent) -> bool {
    matches!(message(sent), Some(Message::Graft(_)))
}

/// Who sent such a message to whom.
fn hops(net: &TestNet, kind: fn(&Sent) -> bool) -> Vec<(usize, usize)> {
    let sent = net.log.iter().filter(|sent| kind(sent));
    sent.map(|sent| (sent.node, sent.next_hop.unwrap()))
        .collect()
}

fn relays_of_a_stream(net: &mut TestNet) -> Vec<usize> {
    net.log.clear();
    net.stream(0, 10, 1.0);
    net.data_senders().into_iter().collect()
}

fn lose_first(net: &mut TestNet, count: usize, kind: fn(&Sent) -> bool) {
    let mut lost = 0;
    net.loses = Box::new(move |sent, to| {
        let matches = kind(sent) && sent.next_hop == Some(to);
        lost += usize::from(matches);
        matches && lost <= count
    });
}

fn route(net: &TestNet, node: usize, to: usize) -> Option<Vec<String>> {
    let routes = net
        .state(node)
        .tables
        .into_iter()
        .find(|table| table.name == "routes");
    routes?
        .rows
        .into_iter()
        .find(|row| row[0] == format!("{}/32", address(to)))
}

#[test]
fn a_pruned_branch_is_silent_until_it_grafts() {
    for options in VARIANTS {
        let mut net = forked(options);
        assert!(relays_of_a_stream(&mut net).contains(&4), "{options:?}");
        assert_eq!(
            hops(&net, is_prune),
            [(5, 4), (4, 3), (3, 1)],
            "{options:?}"
        );
        assert_eq!(relays_of_a_stream(&mut net), [0, 1], "{options:?}");
        net.join(5);
        net.run_for(0.01);
        assert_eq!(
            hops(&net, is_graft),
            [(5, 4), (4, 3), (3, 1)],
            "{options:?}"
        );
        assert_eq!(relays_of_a_stream(&mut net), [0, 1, 3, 4], "{options:?}");
        assert_eq!([2, 5].map(|node| net.delivered(node).len()), [30, 10]);
    }
}

#[test]
fn a_source_with_no_member_falls_silent() {
    for options in VARIANTS {
        let mut net = forked(options);
        net.stream(0, 10, 1.0);
        net.leave(2);
        net.stream(0, 10, 1.0);
        assert!(relays_of_a_stream(&mut net).is_empty(), "{options:?}");
    }
}

#[test]
fn a_branch_is_flooded_again_when_its_prune_ends() {
    for options in VARIANTS {
        let mut net = forked(&[options, &[("reflood", "1500ms")]].concat());
        net.stream(0, 400, 4.0);
        let prunes = hops(&net, is_prune);
        assert_eq!(prunes, [(5, 4), (4, 3), (3, 1)].repeat(3), "{options:?}");
    }
}

#[test]
fn only_the_upstream_neighbour_hears_poison_reverse() {
    let net = forked(&[]);
    let poisoned = (Network::host(address(0)), 3 + INFINITY);
    let reports = net.log.iter().filter(|sent| {
        sent.node == 3
            && matches!(message(sent), Some(Message::Report(routes)) if routes.contains(&poisoned))
    });
    assert_eq!(
        reports.map(|sent| sent.next_hop).collect::<BTreeSet<_>>(),
        [Some(1)].into()
    );
    assert_eq!(
        route(&net, 3, 0).unwrap()[1..],
        ["3", "10.0.0.2", "10.0.0.5"]
    );
}

#[test]
fn a_neighbour_that_does_not_hear_us_is_no_upstream() {
    let mut net = TestNet::new("dvmrp", &[], 3, &[(0, 1), (1, 2), (0, 2)]);
    net.loses = Box::new(|sent, to| (sent.node, to) == (2, 0));
    net.run_for(1.0);
    assert_eq!(route(&net, 2, 0).unwrap()[1..3], ["3", "10.0.0.2"]);
}

#[test]
fn an_unreachable_network_is_forgotten() {
    let mut net = TestNet::new("dvmrp", &[], 4, &[(0, 1), (1, 2), (2, 3), (3, 1)]);
    net.run_for(1.0);
    net.set_link(0, 1, false);
    net.run_for(600.0);
    assert_eq!(
        [1, 2, 3].map(|node| route(&net, node, 0)),
        [None, None, None]
    );
}

#[test]
fn lost_prunes_are_repeated_after_3_and_6_seconds_unless_that_is_off() {
    for (resend, relays) in [("3s", vec![0, 1]), ("0s", vec![0, 1, 3, 4])] {
        let mut net = forked(&[("prune_resend", resend)]);
        lose_first(&mut net, 2, is_prune);
        net.stream(0, 80, 8.0);
        assert!(relays_of_a_stream(&mut net).contains(&4));
        net.stream(0, 10, 1.0);
        assert_eq!(relays_of_a_stream(&mut net), relays);
    }
}

#[test]
fn a_graft_is_repeated_until_it_is_acknowledged() {
    let mut net = forked(&[]);
    net.stream(0, 10, 1.0);
    lose_first(&mut net, 2, is_graft);
    net.join(5);
    net.run_for(100.0);
    let grafts = net
        .log
        .iter()
        .filter(|sent| sent.node == 5 && is_graft(sent));
    let times: Vec<_> = grafts.map(|sent| sent.at.as_secs_f64()).collect();
    assert_eq!(times, [2.0, 7.0, 17.0]);
}

#[test]
fn a_restarted_node_is_flooded_again() {
    let mut net = forked(&[]);
    net.stream(0, 10, 1.0);
    net.restart(5);
    net.join(5);
    net.run_for(1.0);
    net.stream(0, 10, 1.0);
    assert_eq!(net.delivered(5).len(), 10);
}

const S: usize = 0;
const N: usize = 1;
const M: usize = 2;
const J: usize = 3;
const I: usize = 4;
const R: usize = 5;
const L: usize = 6;
const K: usize = 7;

/// Figure 2 of the FGMP paper: the tree is S-n-m-j-i-R and S-l-k is pruned, when k comes near i.
fn after_upstream_change(options: Options) -> TestNet {
    let links = [(S, N), (N, M), (M, J), (J, I), (I, R), (S, L), (L, K)];
    let timers = [("probe", "200ms"), ("reflood", "10s")];
    let mut net = TestNet::new("dvmrp", &[options, &timers].concat(), 8, &links);
    net.join(R);
    net.run_for(1.0);
    net.stream(S, 10, 1.0);
    net.log.clear();
    net.set_link(K, I, true);
    net.run_for(1.0);
    net
}

#[test]
fn after_an_upstream_change_a_plain_node_waits_for_the_next_flood() {
    let mut net = after_upstream_change(&[("adaptive", "false")]);
    net.stream(S, 70, 7.0);
    assert_eq!(net.delivered(R).len(), 10);
    net.stream(S, 20, 2.0);
    assert_eq!(relays_of_a_stream(&mut net), [S, I, L, K]);
}

#[test]
fn after_an_upstream_change_an_adaptive_node_grafts_and_prunes() {
    for leaves in ["tables", "acks"] {
        let mut net = after_upstream_change(&[("leaves", leaves)]);
        assert_eq!(hops(&net, is_graft), [(I, K), (K, L), (L, S)]);
        assert_eq!(hops(&net, is_prune), [(I, J), (J, M), (M, N), (N, S)]);
        assert_eq!(relays_of_a_stream(&mut net), [S, I, L, K]);
        assert_eq!(net.delivered(R).len(), 20);
    }
}

#[test]
fn only_the_first_copy_rule_takes_packets_from_off_the_reverse_path() {
    for (accept, delivered) in [("reverse-path", 0), ("first-copy", 10)] {
        let mut net = TestNet::line("dvmrp", &[("accept", accept)], 3);
        net.join(1);
        net.join(2);
        net.run_for(1.0);
        net.set_link(1, 2, false);
        net.set_link(0, 2, true);
        net.loses = Box::new(|sent, _| message(sent).is_some());
        net.stream(0, 10, 1.0);
        assert_eq!(net.delivered(2).len(), delivered);
    }
}

#[test]
fn a_gateways_table_spreads_and_its_streams_are_pruned() {
    let mut net = forked(&[("gateway", "10.0.0.1"), ("outside_routes", "500")]);
    let is_outside = |sent: &Sent| sent.packet.protocol() == ipv4::UDP;
    assert!(
        net.log
            .iter()
            .any(|sent| sent.node == 1 && is_outside(sent))
    );
    assert!(net.log.iter().all(|sent| sent.packet.bytes().len() < 576));
    net.run_for(2.0);
    assert_eq!(net.state(5).tables[2].rows.len(), 506);
    net.log.clear();
    net.run_for(10.0);
    assert!(!net.log.iter().any(is_outside));
}

#[test]
fn only_its_own_broken_messages_are_malformed() {
    let mut net = forked(&[]);
    for (kind, code) in [
        (igmp::DVMRP, 7),
        (igmp::DVMRP, 5),
        (igmp::ODMRP_QUERY, 0),
        (0x22, 0),
    ] {
        let cut = igmp::Message {
            kind,
            code,
            body: &[0, 0, 0xff, 3],
        }
        .emit();
        net.inject(
            0,
            1,
            &Packet::new(address(1), ALL_ROUTERS, ipv4::IGMP, 1, &cut),
        );
    }
    assert_eq!(net.state(0).malformed, 1);
}
