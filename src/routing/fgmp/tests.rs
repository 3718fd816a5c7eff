use std::collections::BTreeSet;

use super::*;
use crate::routing::testnet::{TestNet, address};

const RECEIVERS: [usize; 5] = [3, 5, 15, 18, 27];

/// The links that the tables of the paper's figure 6 imply, and bystanders on longer ways round.
fn figure_6(protocol: &str) -> TestNet {
    let implied = [
        (12, 4),
        (4, 3),
        (4, 5),
        (12, 16),
        (16, 15),
        (12, 22),
        (22, 18),
        (22, 25),
        (25, 27),
    ];
    let bystanders = [
        (12, 11),
        (11, 10),
        (10, 15),
        (5, 6),
        (6, 7),
        (7, 18),
        (25, 26),
    ];
    let mut net = TestNet::new(protocol, &[], 28, &[&implied[..], &bystanders].concat());
    RECEIVERS.into_iter().for_each(|node| net.join(node));
    net.stream(12, 10, 10.0);
    net.log.clear();
    net
}

fn messages(net: &TestNet) -> impl Iterator<Item = (usize, Message)> {
    net.log
        .iter()
        .filter_map(|sent| Some((sent.node, Message::parse(&sent.packet).unwrap()?)))
}

#[test]
fn the_forwarding_group_is_the_papers() {
    for (protocol, advertisers) in [("fgmp-ra", &RECEIVERS[..]), ("fgmp-sa", &[12])] {
        let mut net = figure_6(protocol);
        let before = RECEIVERS.map(|node| net.delivered(node).len());
        net.stream(12, 10, 5.0);
        assert_eq!(net.data_senders(), [4, 12, 16, 22, 25].into(), "{protocol}");
        assert_eq!(
            RECEIVERS.map(|node| net.delivered(node).len()),
            before.map(|count| count + 10)
        );
        let members = messages(&net).filter_map(|(_, message)| match message {
            Message::Advertisement(advertisement) => Some(advertisement.member),
            Message::Table(_) => None,
        });
        assert_eq!(
            members.collect::<BTreeSet<_>>(),
            advertisers.iter().map(|&node| address(node)).collect()
        );
    }
}

#[test]
fn only_nodes_12_and_22_send_tables_and_they_are_the_papers() {
    let mut net = figure_6("fgmp-ra");
    net.stream(12, 2, 2.0);
    let rows = messages(&net).flat_map(|(node, message)| match message {
        Message::Table(table) => table
            .rows
            .iter()
            .map(|row| (node, row.member, row.next_hop))
            .collect(),
        Message::Advertisement(_) => Vec::new(),
    });
    let papers = [
        (12, 3, 4),
        (12, 5, 4),
        (12, 15, 16),
        (12, 18, 22),
        (12, 27, 22),
        (22, 27, 25),
    ];
    let papers = papers.map(|(node, member, hop)| (node, address(member), address(hop)));
    assert_eq!(rows.collect::<BTreeSet<_>>(), papers.into());
}

#[test]
fn a_branch_lapses_after_its_receiver_leaves() {
    for protocol in ["fgmp-ra", "fgmp-sa"] {
        let mut net = figure_6(protocol);
        net.leave(27);
        net.stream(12, 11, 11.0);
        net.log.clear();
        net.stream(12, 2, 2.0);
        assert_eq!(net.data_senders(), [4, 12, 16, 22].into(), "{protocol}");
    }
}

#[test]
fn a_sender_that_knows_no_receiver_keeps_quiet() {
    let mut net = TestNet::line("fgmp-ra", &[], 2);
    net.stream(0, 4, 4.0);
    assert_eq!(net.data_senders(), [].into());
}
