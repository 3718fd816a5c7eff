use rand::RngExt;

use super::*;
use crate::random;
use crate::routing::testnet::{TestNet, address};

fn ring(nodes: usize) -> TestNet {
    let links: Vec<_> = (0..nodes).map(|node| (node, (node + 1) % nodes)).collect();
    TestNet::new("dsdv", &[], nodes, &links)
}

/// The hops of each of `count` packets that arrived.
fn hops(net: &mut TestNet, from: usize, to: usize, count: usize) -> Vec<u8> {
    let before = net.delivered(to).len();
    net.stream_to(from, address(to), count, count as f64 / 4.0);
    net.delivered(to)[before..]
        .iter()
        .map(|packet| 65 - packet.ttl())
        .collect()
}

#[test]
fn a_packet_sent_before_any_route_waits_for_one() {
    assert_eq!(hops(&mut TestNet::line("dsdv", &[], 5), 0, 4, 8), [4; 8]);
}

#[test]
fn the_shorter_route_stays_though_numbers_also_come_by_the_longer() {
    let mut net = ring(7);
    net.run_for(5.0);
    assert_eq!(hops(&mut net, 0, 3, 120), [3; 120]);
}

#[test]
fn a_broken_route_is_replaced_and_taken_again_when_it_returns() {
    let mut net = ring(6);
    for (up, wanted) in [(true, 2), (false, 4), (true, 2)] {
        net.set_link(1, 2, up);
        net.run_for(7.0);
        assert_eq!(hops(&mut net, 0, 2, 4), [wanted; 4]);
    }
}

#[test]
fn a_restarted_node_outbids_its_old_numbers() {
    let mut net = TestNet::line("dsdv", &[], 3);
    net.run_for(60.0);
    net.restart(2);
    net.run_for(20.0);
    assert_eq!(hops(&mut net, 0, 2, 4), [2; 4]);
}

#[test]
fn sequence_numbers_wrap() {
    let mut net = TestNet::line("dsdv", &[], 3);
    for sequence in [0x7000_0000, 0xe000_0000, u32::MAX - 9] {
        net.inject(
            2,
            1,
            &dsdv::emit(
                address(1),
                &[Entry {
                    destination: address(2),
                    sequence,
                    hops: 1,
                }],
            ),
        );
        net.run_for(2.0);
    }
    net.run_for(20.0);
    let sequence: u32 = net.state(0).tables[0].rows[1][3].parse().unwrap();
    assert!(sequence < 100, "{sequence}");
    assert_eq!(hops(&mut net, 0, 2, 4), [2; 4]);
}

#[test]
fn no_packet_loops_while_links_come_and_go() {
    let mut rng = random::stream(1, &[]);
    let mut net = ring(10);
    for _ in 0..200 {
        let (a, step) = (rng.random_range(0..10), rng.random_range(1..4));
        net.set_link(a, (a + step) % 10, rng.random());
        net.stream_to(rng.random_range(1..10), address(0), 2, 0.6);
    }
    let data = net.log.iter().filter(|sent| sent.next_hop.is_some());
    assert!(data.map(|sent| 64 - sent.packet.ttl()).max() < Some(10));
    assert!(net.delivered(0).len() > 100, "{}", net.delivered(0).len());
}
