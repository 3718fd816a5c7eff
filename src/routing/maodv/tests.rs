use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use rand::RngExt;

use crate::node::NodeId;
use crate::random;
use crate::routing::aodv::tests::{connected, messages, rows};
use crate::routing::testnet::{GROUP, TestNet, address};
use crate::wire::aodv::{Message, Numbered};
use crate::wire::maodv::{Action, Activation, GroupHello};

/// Long enough for a first member to ask three times and then lead.
const ELECTION: f64 = 7.0;

fn node_at(text: &str) -> Option<usize> {
    NodeId::from_ipv4(text.parse().ok()?).map(NodeId::index)
}

/// Each tree node's upstream neighbour.
fn uplinks(net: &TestNet) -> BTreeMap<usize, Option<usize>> {
    let uplink = |node| Some((node, node_at(&rows(net, node, "trees").pop()?[4])));
    (0..net.fixes.len()).filter_map(uplink).collect()
}

fn leaders(net: &TestNet) -> Vec<usize> {
    uplinks(net)
        .into_iter()
        .filter(|(_, up)| up.is_none())
        .map(|(node, _)| node)
        .collect()
}

/// Checks that there is one tree, that both ends know each link, and that every leaf is a member.
#[track_caller]
fn assert_one_tree(net: &TestNet, members: &BTreeSet<usize>, case: &str) {
    let (uplinks, leaders) = (uplinks(net), leaders(net));
    assert!(
        leaders.len() == 1 && members.contains(&leaders[0]),
        "{case}: {uplinks:?}"
    );
    assert!(
        members.iter().all(|member| uplinks.contains_key(member)),
        "{case}: {uplinks:?}"
    );
    for &node in uplinks.keys() {
        let climb = std::iter::successors(Some(node), |node| uplinks[node]).take(100);
        let row = rows(net, node, "trees").remove(0);
        assert_eq!(
            (node_at(&row[1]), row[3].parse()),
            (Some(leaders[0]), Ok(climb.count() - 1)),
            "{case}: {node}"
        );
        let below: Vec<_> = uplinks
            .keys()
            .copied()
            .filter(|other| uplinks[other] == Some(node))
            .collect();
        let known: Vec<_> = rows(net, node, "branches")
            .iter()
            .filter_map(|row| node_at(&row[1]))
            .collect();
        assert_eq!(known, below, "{case}: {node}");
        assert!(
            members.contains(&node) || !below.is_empty(),
            "{case}: {node} is a bare leaf"
        );
    }
}

/// Checks that every other member gets all of a stream, and that no node sends a packet twice.
#[track_caller]
fn assert_delivers(net: &mut TestNet, sender: usize, members: &BTreeSet<usize>, case: &str) {
    let counts =
        |net: &TestNet| Vec::from_iter(members.iter().map(|&member| net.delivered(member).len()));
    let expected = Vec::from_iter(
        counts(net)
            .iter()
            .zip(members)
            .map(|(got, &member)| got + 4 * usize::from(member != sender)),
    );
    net.log.clear();
    net.stream(sender, 4, 1.0);
    net.run_for(4.0);
    assert_eq!(counts(net), expected, "{case}");
    let data = Vec::from_iter(
        net.log
            .iter()
            .filter(|sent| sent.packet.destination() == GROUP),
    );
    let distinct = BTreeSet::from_iter(data.iter().map(|sent| (sent.node, sent.packet.id())));
    assert_eq!(data.len(), distinct.len(), "{case}");
}

/// A network in which the members have joined one after another, so that the first leads.
fn grown(nodes: usize, links: &[(usize, usize)], members: &[usize]) -> TestNet {
    let mut net = TestNet::new("maodv", &[], nodes, links);
    for &member in members {
        net.join(member);
        net.run_for(ELECTION);
    }
    net.log.clear();
    net
}

fn chain(nodes: usize) -> Vec<(usize, usize)> {
    (1..nodes).map(|node| (node - 1, node)).collect()
}

fn activations(net: &TestNet, wanted: Action) -> Vec<(usize, usize)> {
    let matching = messages(net).filter(
        |(_, message)| matches!(message, Message::Activation(mact) if mact.action == wanted),
    );
    matching
        .filter_map(|(sent, _)| Some((sent.node, sent.next_hop?)))
        .collect()
}

#[test]
fn an_unanswered_member_leads_and_says_so_every_five_seconds() {
    let mut net = TestNet::line("maodv", &[], 2);
    net.join(0);
    net.run_for(20.0);
    let own = messages(&net).filter(|(sent, _)| sent.node == 0).skip(1);
    let (times, messages): (Vec<_>, Vec<_>) = own.map(|(sent, message)| (sent.at, message)).unzip();
    let gaps: Vec<_> = times
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).as_millis())
        .collect();
    assert_eq!(gaps, [2100, 2100, 2100, 5000, 5000]);
    let [.., Message::GroupHello(a), Message::GroupHello(b)] = messages[..] else {
        panic!("{messages:?}")
    };
    assert_eq!(b.group.sequence, a.group.sequence + 1);
}

#[test]
fn a_member_joins_the_nearest_tree_node_by_one_branch() {
    let links = [
        (0, 1),
        (1, 2),
        (2, 3),
        (3, 4),
        (3, 5),
        (4, 6),
        (5, 6),
        (0, 7),
        (7, 8),
        (8, 9),
        (9, 6),
    ];
    let mut net = grown(10, &links, &[0, 3]);
    net.join(6);
    net.run_for(1.0);
    let relay = uplinks(&net)[&6].unwrap();
    assert_eq!(activations(&net, Action::Join), [(6, relay), (relay, 3)]);
    net.stream(0, 1, 1.0);
    assert_eq!(net.data_senders(), [0, 1, 2, 3, relay].into());
}

#[test]
fn all_senders_share_one_tree_even_where_a_shorter_way_exists() {
    let mut net = grown(5, &chain(5), &[0, 4]);
    net.set_link(0, 4, true);
    for (sender, receiver) in [(0, 4), (4, 0)] {
        assert_delivers(&mut net, sender, &[0, 4].into(), "ring");
        assert_eq!(net.delivered(receiver)[0].ttl(), 61);
    }
}

#[test]
fn a_sender_that_is_no_member_stays_off_the_tree() {
    let mut net = grown(6, &chain(6), &[5, 3]);
    assert_delivers(&mut net, 0, &[3, 5].into(), "chain");
    assert_eq!(Vec::from_iter(uplinks(&net).into_keys()), [3, 4, 5]);
    let data = net
        .log
        .iter()
        .filter(|sent| sent.packet.destination() == GROUP);
    let hops = BTreeSet::from_iter(data.map(|sent| (sent.node, sent.next_hop)));
    assert_eq!(
        hops,
        [
            (0, Some(1)),
            (1, Some(2)),
            (2, Some(3)),
            (3, None),
            (4, None)
        ]
        .into()
    );
}

#[test]
fn a_sender_finds_the_tree_again_when_it_draws_back() {
    let mut net = grown(6, &chain(6), &[5, 2]);
    net.stream(0, 8, 2.0);
    net.leave(2);
    net.stream(0, 12, 3.0);
    assert!(net.delivered(5).len() >= 19, "one packet finds out");
}

#[test]
fn a_leaf_that_leaves_is_pruned_back_to_the_next_member() {
    let mut net = grown(5, &chain(5), &[0, 2, 4]);
    net.leave(4);
    net.run_for(0.1);
    assert_eq!(activations(&net, Action::Prune), [(4, 3), (3, 2)]);
    assert_one_tree(&net, &[0, 2].into(), "pruned");
    [0, 2].into_iter().for_each(|node| net.leave(node));
    net.run_for(1.0);
    net.log.clear();
    net.run_for(30.0);
    assert!(net.log.is_empty());
}

#[test]
fn a_leader_that_leaves_hands_over() {
    let mut net = grown(5, &chain(5), &[2, 0, 4]);
    net.leave(2);
    net.run_for(0.2);
    assert_eq!(activations(&net, Action::Lead), [(2, 1), (1, 0)]);
    assert_one_tree(&net, &[0, 4].into(), "handed over");
}

#[test]
fn the_downstream_end_repairs_and_its_own_branch_does_not_answer() {
    let mut net = grown(7, &chain(5), &[0, 4]);
    net.set_link(1, 2, false);
    [(0, 5), (5, 6), (6, 2)]
        .into_iter()
        .for_each(|(a, b)| net.set_link(a, b, true));
    net.run_for(3.0);
    assert_eq!(activations(&net, Action::Join), [(2, 6), (6, 5), (5, 0)]);
    assert_eq!(activations(&net, Action::Update), [(2, 3), (3, 4)]);
    net.run_for(2.1);
    assert_eq!(activations(&net, Action::Prune), [(1, 0)]);
    assert_one_tree(&net, &[0, 4].into(), "repaired");
}

#[test]
fn a_repair_through_its_own_branch_turns_the_links_round() {
    let mut net = grown(4, &chain(4), &[0, 1, 3]);
    net.set_link(0, 1, false);
    net.set_link(0, 3, true);
    net.run_for(3.0);
    assert_eq!(
        uplinks(&net),
        [(0, None), (1, Some(2)), (2, Some(3)), (3, Some(0))].into()
    );
}

#[test]
fn a_partition_gets_a_leader_and_the_higher_address_leads_after_the_merge() {
    let mut net = grown(7, &chain(7), &[0, 1, 5, 6]);
    net.set_link(2, 3, false);
    net.run_for(11.0);
    assert_eq!(Vec::from_iter(uplinks(&net).into_keys()), [0, 1, 5, 6]);
    assert_eq!(leaders(&net), [0, 5]);
    assert_delivers(&mut net, 6, &[5, 6].into(), "apart");
    net.set_link(2, 3, true);
    net.run_for(6.0);
    let merging = messages(&net)
        .filter(|(_, message)| matches!(message, Message::Request(request) if request.repair));
    assert_eq!(
        Vec::from_iter(merging.map(|(sent, _)| sent.node)),
        [0, 1, 2, 3, 4]
    );
    assert_eq!(leaders(&net), [5]);
    assert_one_tree(&net, &[0, 1, 5, 6].into(), "merged");
}

#[test]
fn the_group_sequence_number_wraps() {
    let mut net = TestNet::line("maodv", &[], 3);
    let group = Numbered {
        address: GROUP,
        sequence: u32::MAX - 2,
    };
    let hello = GroupHello {
        update: false,
        off_tree: true,
        hops: 1,
        leader: address(9),
        group,
        upstream: None,
    };
    net.inject(
        0,
        8,
        &Message::GroupHello(hello).emit(address(8), Ipv4Addr::BROADCAST, 1),
    );
    net.join(0);
    net.run_for(17.0);
    assert_eq!(rows(&net, 0, "trees")[0][2], u32::MAX.to_string());
    net.join(2);
    net.run_for(6.0);
    assert_eq!(rows(&net, 2, "trees")[0][2], "0");
    assert_one_tree(&net, &[0, 2].into(), "wrapped");
}

#[test]
fn a_link_that_one_end_has_forgotten_is_mended_by_the_next_group_hello() {
    let mut net = grown(3, &chain(3), &[0, 1, 2]);
    let source = Numbered {
        address: address(2),
        sequence: 1,
    };
    let prune = Message::Activation(Activation {
        action: Action::Prune,
        hops: 2,
        group: GROUP,
        source,
    });
    net.inject(1, 2, &prune.emit(address(2), address(1), 1));
    assert!(rows(&net, 1, "branches").is_empty());
    net.run_for(5.1);
    assert_one_tree(&net, &[0, 1, 2].into(), "mended");
}

#[test]
fn any_node_may_restart() {
    for node in 0..5 {
        let mut net = grown(5, &chain(5), &[0, 4]);
        net.restart(node);
        [0, 4].into_iter().for_each(|member| net.join(member));
        net.run_for(if node == 0 { 15.0 } else { 4.0 });
        assert_one_tree(&net, &[0, 4].into(), &node.to_string());
    }
}

#[test]
fn unicast_goes_by_aodv() {
    let mut net = TestNet::line("maodv", &[], 4);
    net.stream_to(0, address(3), 4, 1.0);
    assert_eq!(net.delivered(3).len(), 4);
}

#[test]
fn members_that_all_join_at_once_end_up_on_one_tree() {
    const NODES: usize = 24;
    for seed in 0..9 {
        let (rng, case) = (
            &mut random::stream(seed, &["at once"]),
            &format!("seed {seed}"),
        );
        // With a short hop time the joins are hardly spread, and most members lead at first.
        let options = [("hop_time", ["40ms", "6ms"][seed as usize % 2])];
        let mut net = TestNet::new(
            "maodv",
            &options,
            NODES,
            &connected(rng, NODES, seed as usize % 20),
        );
        let members = BTreeSet::from_iter((0..12).map(|_| rng.random_range(0..NODES)));
        members.iter().for_each(|&member| net.join(member));
        net.run_for(13.0);
        assert_one_tree(&net, &members, case);
        assert_delivers(&mut net, rng.random_range(0..NODES), &members, case);
    }
}

#[test]
fn one_tree_comes_back_after_churn_and_loss() {
    const NODES: usize = 16;
    for seed in 0..9 {
        let (rng, case) = (
            &mut random::stream(seed, &["churn"]),
            &format!("seed {seed}"),
        );
        let links = connected(rng, NODES, 12);
        let mut net = TestNet::new("maodv", &[], NODES, &links);
        let (mut chance, loss) = (random::stream(seed, &["loss"]), (seed % 3) as f64 * 0.1);
        net.loses = Box::new(move |_, _| chance.random_bool(loss));
        let mut members = BTreeSet::from([0, 7, 15]);
        for _ in 0..80 {
            let (node, (a, b)) = (
                rng.random_range(1..NODES),
                links[rng.random_range(0..links.len())],
            );
            match rng.random_range(0..10) {
                0 => net.restart(node),
                1 | 2 => _ = members.insert(node),
                3 => {
                    members.remove(&node);
                    net.leave(node);
                }
                choice => net.set_link(a, b, choice > 6),
            }
            members.iter().for_each(|&member| net.join(member));
            net.run_for(rng.random_range(0.0..1.0));
        }
        net.loses = Box::new(|_, _| false);
        links.iter().for_each(|&(a, b)| net.set_link(a, b, true));
        net.run_for(45.0);
        assert_one_tree(&net, &members, case);
        assert_delivers(&mut net, rng.random_range(0..NODES), &members, case);
    }
}
