//! MAODV's state, for people to read.

use std::net::Ipv4Addr;

use super::Maodv;
use super::tree::{Tree, Uplink};
use crate::routing::Table;
use crate::routing::common::PacketKey;
use crate::units::Time;

impl Maodv {
    pub(super) fn group_tables(&self, now: Time) -> [Table; 6] {
        let trees = self
            .trees
            .iter()
            .map(|(&group, tree)| tree_row(group, tree));
        let branches = self
            .trees
            .iter()
            .flat_map(|(group, tree)| tree.branches().map(|branch| text([*group, branch])));
        let leaders = self
            .heralds
            .iter(now)
            .map(|((group, leader), herald, _)| text([group, leader, herald.toward]));
        let routes = self
            .approaches
            .iter(now)
            .map(|(group, approach, _)| text([group, approach.next_hop]));
        let trails = self
            .trails
            .iter(now)
            .map(|((group, asker), trail, _)| text([group, asker, trail.previous]));
        [
            Table::new(
                "trees",
                ["group", "leader", "sequence", "hops", "upstream"],
                22,
                trees,
            ),
            Table::new("branches", ["group", "neighbour"], 5, branches),
            Table::new("leaders", ["group", "leader", "next hop"], 20, leaders),
            Table::new("routes to trees", ["group", "next hop"], 13, routes),
            Table::new(
                "group requests",
                ["group", "originator", "previous hop"],
                36,
                trails,
            ),
            self.seen_data
                .table(now, "duplicates", PacketKey::ENTRY_BYTES),
        ]
    }
}

fn text<const N: usize>(addresses: [Ipv4Addr; N]) -> [String; N] {
    addresses.map(|address| address.to_string())
}

fn tree_row(group: Ipv4Addr, tree: &Tree) -> [String; 5] {
    let upstream = match tree.uplink {
        Uplink::Leader { .. } => "none".to_owned(),
        Uplink::Neighbour(neighbour) => neighbour.to_string(),
        Uplink::Missing => "under repair".to_owned(),
    };
    let at = tree.position;
    [
        group.to_string(),
        at.leader.to_string(),
        at.sequence.to_string(),
        at.hops.to_string(),
        upstream,
    ]
}
