use super::*;
use crate::routing::testnet::TestNet;
use crate::wire::affinity::{EVERY_MEMBER, Record};

/// What was sent since the log was cleared, each with its sender.
fn messages(net: &TestNet) -> impl Iterator<Item = (usize, Message)> {
    net.log
        .iter()
        .filter_map(|sent| Some((sent.node, Message::parse(&sent.packet).unwrap()?)))
}

/// The nodes that transmit one more packet from node 0, each as often as it does.
fn carriers(net: &mut TestNet) -> Vec<usize> {
    net.log.clear();
    net.stream(0, 1, 0.2);
    let data = messages(net)
        .filter(|(_, message)| matches!(message, Message::Tree { .. } | Message::Route { .. }));
    let mut nodes: Vec<_> = data.map(|(node, _)| node).collect();
    nodes.sort_unstable();
    nodes
}

fn own_requests(net: &TestNet) -> Vec<Record> {
    let own = messages(net).filter_map(|sent| match sent {
        (0, Message::Request(record)) => Some(record),
        _ => None,
    });
    own.collect()
}

/// 0 reaches 4 through 1 over two links of 240 m, or through 2 and 3 over three of about 160 m.
fn two_ways(protocol: &str, placed: bool) -> TestNet {
    let mut net = TestNet::new(protocol, &[], 5, &[(0, 1), (1, 4), (0, 2), (2, 3), (3, 4)]);
    let places = [
        (0.0, 0.0),
        (144.0, -192.0),
        (64.0, 140.0),
        (224.0, 140.0),
        (288.0, 0.0),
    ];
    for (node, place) in places.into_iter().enumerate().filter(|_| placed) {
        net.place(node, place, (0.0, 0.0));
    }
    net.join(4);
    net.stream(0, 4, 2.0);
    net
}

#[test]
fn a_lasting_route_is_chosen_over_a_shorter_one() {
    for protocol in ["affinity", "multi-unicast"] {
        assert_eq!(
            carriers(&mut two_ways(protocol, true)),
            [0, 2, 3],
            "{protocol}"
        );
        assert_eq!(
            carriers(&mut two_ways(protocol, false)),
            [0, 1],
            "{protocol}"
        );
    }
}

#[test]
fn the_papers_example_lasts_20_seconds_and_is_sought_again_before_that() {
    let options = [("range", "300m"), ("speed", "10m/s"), ("rediscover", "1h")];
    let mut net = TestNet::line("affinity", &options, 2);
    net.place(0, (0.0, 0.0), (0.0, 0.0));
    net.place(1, (100.0, 0.0), (0.0, 0.0));
    net.join(1);
    net.stream(0, 190, 19.0);
    let affinities = messages(&net).filter_map(|(_, message)| match message {
        Message::Reply(record) => Some(record.hops[0].affinity_ms),
        _ => None,
    });
    assert_eq!(affinities.collect::<Vec<_>>(), [20_000]);
    net.stream(0, 9, 0.9);
    assert_eq!((own_requests(&net).len(), net.delivered(1).len()), (2, 199));
}

#[test]
fn one_relay_that_serves_three_members_is_chosen_over_one_for_each() {
    let links = [
        (0, 1),
        (1, 5),
        (0, 2),
        (2, 6),
        (0, 3),
        (3, 7),
        (0, 4),
        (4, 5),
        (4, 6),
        (4, 7),
    ];
    let mut net = TestNet::new("affinity", &[("copies", "8")], 8, &links);
    (5..8).for_each(|node| net.join(node));
    net.stream(0, 4, 2.0);
    assert_eq!(carriers(&mut net), [0, 4]);
}

#[test]
fn multiple_unicast_makes_a_discovery_and_a_copy_for_each_member() {
    for (protocol, searches, wanted) in [
        ("affinity", 0, &[0, 1][..]),
        ("multi-unicast", 3, &[0, 0, 0, 1, 1, 1]),
    ] {
        let mut net = TestNet::new(protocol, &[], 5, &[(0, 1), (1, 2), (1, 3), (1, 4)]);
        (2..5).for_each(|node| net.join(node));
        net.stream(0, 4, 2.0);
        assert_eq!(
            own_requests(&net)
                .iter()
                .filter(|record| record.target != EVERY_MEMBER)
                .count(),
            searches
        );
        assert_eq!(carriers(&mut net), wanted);
        assert!((2..5).all(|node| net.delivered(node).len() == 5));
    }
}

#[test]
fn a_request_goes_five_hops_and_none_is_sent_without_data() {
    let mut net = TestNet::line("affinity", &[], 7);
    (5..7).for_each(|node| net.join(node));
    net.stream(0, 4, 2.0);
    assert_eq!([net.delivered(5).len(), net.delivered(6).len()], [4, 0]);
    net.log.clear();
    net.run_for(60.0);
    assert!(net.log.is_empty());
}

#[test]
fn a_search_that_is_lost_costs_no_data() {
    for protocol in ["affinity", "multi-unicast"] {
        let mut net = TestNet::line(protocol, &[], 3);
        net.join(2);
        net.stream(0, 16, 4.0);
        net.loses = Box::new(|sent, _| {
            matches!(Message::parse(&sent.packet), Ok(Some(Message::Request(_))))
        });
        net.stream(0, 6, 1.5);
        net.loses = Box::new(|_, _| false);
        net.stream(0, 18, 4.5);
        assert_eq!(net.delivered(2).len(), 40, "{protocol}");
    }
}
