//! The paper's Algorithm 1: from the paths to the members, the tree that a packet carries.

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use crate::wire::spm::{Node, ROOT};

/// A node of the shortest-path tree.
struct Vertex {
    address: Ipv4Addr,
    /// `None` for the source.
    parent: Option<usize>,
    children: usize,
    member: bool,
}

/// The members and junctions, each after its parent. A path runs from the first hop to its member.
pub fn build<'a>(paths: impl IntoIterator<Item = &'a [Ipv4Addr]>) -> Vec<Node> {
    reduce(&shortest_path_tree(paths))
}

/// Attaches each path at the farthest node that the tree already has.
fn shortest_path_tree<'a>(paths: impl IntoIterator<Item = &'a [Ipv4Addr]>) -> Vec<Vertex> {
    let (mut tree, mut places) = (
        Vec::<Vertex>::new(),
        FxHashMap::<Ipv4Addr, usize>::default(),
    );
    for path in paths {
        let mut last = None;
        let common = path
            .iter()
            .rposition(|address| places.contains_key(address));
        for &address in &path[common.unwrap_or(0)..] {
            let parent = last;
            last = Some(*places.entry(address).or_insert_with(|| {
                parent
                    .into_iter()
                    .for_each(|parent: usize| tree[parent].children += 1);
                tree.push(Vertex {
                    address,
                    parent,
                    children: 0,
                    member: false,
                });
                tree.len() - 1
            }));
        }
        last.into_iter()
            .for_each(|member| tree[member].member = true);
    }
    tree
}

/// Leaves out the nodes that only pass a packet on.
fn reduce(tree: &[Vertex]) -> Vec<Node> {
    let mut overlay = Vec::new();
    // For each vertex, the number of the nearest overlay node at or above it.
    let mut numbers = Vec::with_capacity(tree.len());
    for &Vertex {
        address,
        parent,
        children,
        member,
    } in tree
    {
        let parent = parent.map_or(ROOT, |parent| numbers[parent]);
        if member || children > 1 {
            overlay.push(Node {
                address,
                member,
                parent,
            });
            numbers.push(overlay.len() as u16);
        } else {
            numbers.push(parent);
        }
    }
    overlay
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nodes are letters. Gives each overlay node, in capitals for a member, and its parent's number.
    fn overlay(paths: &[&str]) -> String {
        let addresses =
            |path: &&str| Vec::from_iter(path.chars().map(|node| Ipv4Addr::from_bits(node.into())));
        let paths = Vec::from_iter(paths.iter().map(addresses));
        let describe = |node: Node| {
            let letter = char::from(node.address.octets()[3]);
            format!(
                "{}{}",
                if node.member {
                    letter.to_ascii_uppercase()
                } else {
                    letter
                },
                node.parent
            )
        };
        Vec::from_iter(
            build(paths.iter().map(Vec::as_slice))
                .into_iter()
                .map(describe),
        )
        .join(" ")
    }

    #[test]
    fn only_members_and_junctions_stay() {
        assert_eq!(
            overlay(&["abcd", "abce", "abfg", "hi"]),
            "b0 c1 D2 E2 G1 I0"
        );
    }

    #[test]
    fn a_member_on_the_way_to_another_passes_packets_on() {
        assert_eq!(overlay(&["abcd", "ab"]), "B0 D1");
    }

    #[test]
    fn paths_that_part_and_meet_again_branch_where_they_last_meet() {
        assert_eq!(overlay(&["abde", "acdf"]), "d0 E1 F1");
    }
}
