//! On seeded random connected graphs, everything is delivered once the protocol has settled, with no loop.

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::trial::{GROUP, Protocol, Trial};

const GRAPHS: u64 = 12;
/// No node is further from the first two, so no pair is beyond affinity's default limit of five hops.
const MAX_DEPTH: usize = 2;

pub fn check(protocol: Protocol) {
    for seed in 1..=GRAPHS {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let names: Vec<_> = (0..rng.random_range(5..=16))
            .map(|node| format!("n{node}"))
            .collect();
        let nodes: Vec<_> = names.iter().map(String::as_str).collect();
        let (senders, members) = (rng.random_range(1..=2), rng.random_range(2..=5));
        let senders: Vec<_> = nodes.sample(rng, senders).copied().collect();
        let members: Vec<_> = nodes.sample(rng, members).copied().collect();
        Trial::new(protocol, &connected_links(rng, nodes.len()))
            .named_flow("data", &senders, &members, GROUP, 200)
            .expect("delivery_ratio == 1")
            .has_no_loop(&nodes, senders.len() as u32)
            .run(&["--seed", &seed.to_string()]);
    }
}

/// A random tree, and up to as many links again.
fn connected_links(rng: &mut Xoshiro256PlusPlus, nodes: usize) -> Vec<String> {
    let (mut depths, mut links) = (vec![0, 0], BTreeSet::from([(0, 1)]));
    for node in 2..nodes {
        let shallow: Vec<_> = (0..node)
            .filter(|&other| depths[other] < MAX_DEPTH)
            .collect();
        let parent = *shallow.choose(rng).unwrap();
        depths.push(depths[parent] + 1);
        links.insert((parent, node));
    }
    for _ in 0..rng.random_range(0..nodes) {
        let node = rng.random_range(1..nodes);
        links.insert((rng.random_range(0..node), node));
    }
    links.iter().map(|(a, b)| format!("n{a} -- n{b}")).collect()
}
