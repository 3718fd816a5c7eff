use std::net::{Ipv4Addr, SocketAddrV4};

use rand::RngExt;

use crate::random;
use crate::routing::testnet::{Sent, TestNet, address};
use crate::wire::Packet;
use crate::wire::aodv::{Message, Numbered, PORT, Request, is_aodv};
use crate::wire::udp::Datagram;

/// The messages on port 654 in the log.
pub fn messages(net: &TestNet) -> impl Iterator<Item = (&Sent, Message)> {
    let control = net.log.iter().filter(|sent| is_aodv(&sent.packet));
    control.map(|sent| (sent, Message::parse(&sent.packet).unwrap()))
}

/// The rows of one of a node's tables.
pub fn rows(net: &TestNet, node: usize, name: &str) -> Vec<Vec<String>> {
    let mut tables = net.state(node).tables.into_iter();
    tables.find(|table| table.name == name).unwrap().rows
}

/// A random tree over the nodes, and `extra` links more.
pub fn connected(rng: &mut random::Rng, nodes: usize, extra: usize) -> Vec<(usize, usize)> {
    let ends = (1..nodes).chain((0..extra).map(|index| 1 + index * 7 % (nodes - 1)));
    ends.map(|node| (rng.random_range(node.saturating_sub(6)..node), node))
        .collect()
}

/// How many of `count` packets, sent over `seconds`, arrive.
fn arrivals(net: &mut TestNet, from: usize, to: usize, count: usize, seconds: f64) -> usize {
    let before = net.delivered(to).len();
    net.stream_to(from, address(to), count, seconds);
    net.delivered(to).len() - before
}

fn requests_by(net: &TestNet, node: usize) -> Vec<(f64, u8)> {
    let own = messages(net).filter(|(sent, message)| {
        sent.node == node && matches!(message, Message::Request(request) if request.hops == 0)
    });
    own.map(|(sent, _)| (sent.at.as_secs_f64(), sent.packet.ttl()))
        .collect()
}

fn request(originator: Numbered, id: u32, destination: Ipv4Addr) -> Message {
    Message::Request(Request {
        join: false,
        repair: false,
        gratuitous: false,
        destination_only: false,
        hops: 1,
        id,
        destination,
        destination_sequence: None,
        originator,
        extensions: Default::default(),
    })
}

#[test]
fn packets_wait_for_a_route_and_arrive_in_order() {
    let mut net = TestNet::line("aodv", &[], 6);
    assert_eq!(arrivals(&mut net, 0, 5, 100, 10.0), 100);
    assert!(
        net.delivered(5)
            .windows(2)
            .all(|pair| pair[0].id().wrapping_add(1) == pair[1].id())
    );
    assert_eq!(net.delivered(5)[0].ttl(), 60);
    let ttls: Vec<_> = requests_by(&net, 0)
        .iter()
        .map(|request| request.1)
        .collect();
    assert_eq!(ttls, [1, 3, 5]);
}

#[test]
fn any_ip_protocol_is_carried() {
    let mut net = TestNet::line("aodv", &[], 3);
    for protocol in [1, 6] {
        net.send_packet(
            0,
            &Packet::new(address(0), address(2), protocol, 64, &[8; 20]),
        );
    }
    net.run_for(1.0);
    let last_hop = net.log.iter().filter(|sent| sent.next_hop == Some(2));
    assert_eq!(
        last_hop
            .map(|sent| sent.packet.protocol())
            .collect::<Vec<_>>(),
        [1, 6]
    );
}

#[test]
fn only_nodes_on_an_active_route_say_hello() {
    let mut net = TestNet::new("aodv", &[], 4, &[(0, 1), (1, 2), (1, 3)]);
    net.stream_to(0, address(2), 8, 2.0);
    net.log.clear();
    net.stream_to(0, address(2), 20, 5.0);
    let spoke = |net: &TestNet, node| messages(net).any(|(sent, _)| sent.node == node);
    assert_eq!(
        [0, 1, 2, 3].map(|node| spoke(&net, node)),
        [true, true, true, false]
    );
    net.run_for(4.0);
    net.log.clear();
    net.run_for(60.0);
    assert!(net.log.is_empty());
    assert!(rows(&net, 1, "routes").is_empty());
}

#[test]
fn a_search_widens_backs_off_and_gives_up() {
    let mut net = TestNet::new("aodv", &[("jitter", "0s")], 2, &[]);
    net.stream_to(0, address(1), 1, 22.0);
    let expected = [
        (0.0, 1),
        (0.24, 3),
        (0.64, 5),
        (1.2, 7),
        (1.92, 35),
        (4.72, 35),
        (10.32, 35),
    ];
    assert_eq!(requests_by(&net, 0), expected);
    net.set_link(0, 1, true);
    assert_eq!(
        arrivals(&mut net, 0, 1, 1, 1.0),
        1,
        "the first packet was dropped"
    );
}

#[test]
fn a_node_with_a_fresh_route_answers_for_both_ends() {
    let mut net = TestNet::new("aodv", &[], 5, &[(0, 1), (1, 2), (2, 3), (1, 4)]);
    net.stream_to(0, address(3), 8, 2.0);
    net.log.clear();
    assert_eq!(arrivals(&mut net, 4, 3, 1, 0.1), 1);
    assert_eq!(arrivals(&mut net, 3, 4, 1, 0.1), 1);
    assert_eq!(
        [requests_by(&net, 4).len(), requests_by(&net, 3).len()],
        [1, 0]
    );
}

#[test]
fn a_broken_link_is_reported_and_gone_round() {
    let mut net = TestNet::line("aodv", &[], 5);
    net.stream_to(0, address(4), 20, 5.0);
    net.set_link(2, 3, false);
    net.set_link(1, 3, true);
    assert!(
        arrivals(&mut net, 0, 4, 40, 10.0) >= 40 - 9,
        "two seconds are lost at most"
    );
    let errors = messages(&net).filter(|(_, message)| matches!(message, Message::Error(_)));
    assert_eq!(
        errors.map(|(sent, _)| sent.node).collect::<Vec<_>>(),
        [2, 1]
    );
}

#[test]
fn a_packet_that_comes_just_before_the_timer_does_not_hide_a_break() {
    let mut net = TestNet::line("aodv", &[], 2);
    net.stream_to(0, address(1), 4, 1.0);
    net.set_link(0, 1, false);
    net.log.clear();
    net.now += std::time::Duration::from_secs_f64(2.1);
    net.stream_to(0, address(1), 2, 0.2);
    assert_eq!(requests_by(&net, 0).len(), 1);
}

#[test]
fn one_lost_hello_breaks_nothing() {
    let mut net = TestNet::line("aodv", &[], 2);
    net.stream_to(0, address(1), 4, 1.0);
    let mut heard = 0;
    net.loses = Box::new(move |sent, _| {
        heard += usize::from(sent.node == 1);
        sent.node == 1 && heard % 2 == 1
    });
    net.log.clear();
    net.stream_to(0, address(1), 120, 30.0);
    assert_eq!(requests_by(&net, 0), []);
}

#[test]
fn a_link_that_works_one_way_is_avoided() {
    let mut net = TestNet::new("aodv", &[], 3, &[(0, 1), (1, 2), (0, 2)]);
    net.loses = Box::new(|sent, to| (sent.node, to) == (2, 0));
    assert_eq!(arrivals(&mut net, 0, 2, 80, 20.0), 80);
    assert_eq!(arrivals(&mut net, 2, 0, 80, 20.0), 80);
}

#[test]
fn any_node_may_restart() {
    for node in 0..5 {
        let mut net = TestNet::line("aodv", &[], 5);
        net.stream_to(0, address(4), 20, 5.0);
        net.restart(node);
        net.stream_to(0, address(4), 12, 3.0);
        assert_eq!(arrivals(&mut net, 0, 4, 20, 5.0), 20, "{node}");
        assert_eq!(arrivals(&mut net, 4, 0, 20, 5.0), 20, "{node}");
    }
}

#[test]
fn sequence_numbers_wrap() {
    let mut net = TestNet::new("aodv", &[], 4, &[]);
    let mut next_hop_after = |sequence, from| {
        let message = request(
            Numbered {
                address: address(9),
                sequence,
            },
            sequence,
            address(8),
        );
        net.inject(
            0,
            from,
            &message.emit(address(from), Ipv4Addr::BROADCAST, 1),
        );
        rows(&net, 0, "routes").pop().unwrap().swap_remove(1)
    };
    assert_eq!(next_hop_after(u32::MAX, 1), "10.0.0.2");
    assert_eq!(next_hop_after(0, 2), "10.0.0.3");
    assert_eq!(next_hop_after(u32::MAX - 1, 3), "10.0.0.3");
}

#[test]
fn requests_are_limited_to_ten_a_second() {
    let mut net = TestNet::new("aodv", &[], 1, &[]);
    (1..50).for_each(|node| net.stream_to(0, address(node), 1, 0.0));
    net.run_for(1.99);
    assert_eq!(requests_by(&net, 0).len(), 20);
}

#[test]
fn only_its_own_bad_packets_are_malformed() {
    let mut net = TestNet::line("aodv", &[], 2);
    for port in [PORT, 9] {
        let datagram = Datagram {
            source: SocketAddrV4::new(address(1), port),
            destination: SocketAddrV4::new(Ipv4Addr::BROADCAST, port),
            payload: &[1, 0, 0, 0, 0],
        };
        net.inject(0, 1, &datagram.emit(1));
    }
    assert_eq!(net.state(0).malformed, 1);
}

#[test]
fn a_flood_of_originators_fills_the_table_only_so_far() {
    let mut net = TestNet::new("aodv", &[], 1, &[]);
    for node in 2..17_000 {
        let message = request(
            Numbered {
                address: address(node),
                sequence: 1,
            },
            1,
            address(99_000),
        );
        net.inject(0, 1, &message.emit(address(1), Ipv4Addr::BROADCAST, 1));
    }
    assert_eq!(rows(&net, 0, "routes").len(), 16_384);
}

#[test]
fn routes_stay_free_of_loops_while_links_come_and_go() {
    const NODES: usize = 16;
    for seed in 0..10 {
        let rng = &mut random::stream(seed, &["aodv"]);
        let links = connected(rng, NODES, 10);
        let mut net = TestNet::new("aodv", &[], NODES, &links);
        let round = |net: &mut TestNet| {
            (0..4)
                .map(|node| arrivals(net, node, NODES - 1 - node, 1, 0.1))
                .sum::<usize>()
        };
        for _ in 0..100 {
            let (a, b) = links[rng.random_range(0..links.len())];
            net.set_link(a, b, rng.random_bool(0.7));
            round(&mut net);
        }
        links.iter().for_each(|&(a, b)| net.set_link(a, b, true));
        (0..40).for_each(|_| _ = round(&mut net));
        assert_eq!(round(&mut net), 4, "seed {seed}");
        let mut data = net.log.iter().filter(|sent| !is_aodv(&sent.packet));
        assert!(
            data.all(|sent| usize::from(64 - sent.packet.ttl()) < NODES),
            "seed {seed}"
        );
    }
}
