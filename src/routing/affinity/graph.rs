//! From the routes that members sent back to the stable sub-graph, and from that to a tree.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::Ipv4Addr;

use crate::wire::affinity::{Hop, LASTING, stability_ms};

/// Of one search.
const MAX_ROUTES: usize = 4096;

type Nodes = BTreeSet<Ipv4Addr>;

/// The routes of one search, by the member at their end.
#[derive(Default)]
pub struct Replies {
    routes: BTreeMap<Ipv4Addr, Vec<Vec<Hop>>>,
    count: usize,
}

impl Replies {
    pub fn add(&mut self, route: Vec<Hop>) {
        if let Some(last) = route.last().filter(|_| self.count < MAX_ROUTES) {
            self.count += 1;
            self.routes.entry(last.node).or_default().push(route);
        }
    }

    /// In order of address.
    pub fn members(&self) -> Vec<Ipv4Addr> {
        self.routes.keys().copied().collect()
    }

    /// The routes that last `needed_ms`. A member with none keeps its most stable ones.
    fn stable(&self, needed_ms: u32) -> impl Iterator<Item = &[Hop]> {
        self.routes.values().flat_map(move |routes| {
            let best = routes
                .iter()
                .map(|route| stability_ms(route))
                .max()
                .unwrap_or_default();
            routes
                .iter()
                .map(Vec::as_slice)
                .filter(move |route| stability_ms(route) >= needed_ms.min(best))
        })
    }

    /// Empty if no member replied.
    pub fn shortest_stable(&self, needed_ms: u32) -> &[Hop] {
        self.stable(needed_ms)
            .min_by_key(|route| (route.len(), Reverse(stability_ms(route))))
            .unwrap_or_default()
    }

    /// Few relays that reach every member over stable links, and how long they will.
    pub fn tree(&self, source: Ipv4Addr, needed_ms: u32) -> (Vec<Ipv4Addr>, u32) {
        let mut graph = Graph {
            source,
            members: self.routes.keys().copied().collect(),
            links: BTreeMap::new(),
        };
        self.stable(needed_ms).for_each(|route| graph.add(route));
        let relays = graph.without_spares(graph.grow());
        let lasts_ms = graph.lifetime_ms(&relays);
        (
            relays.into_iter().filter(|&node| node != source).collect(),
            lasts_ms,
        )
    }
}

/// The stable sub-graph. In its methods, the relays include the source.
struct Graph {
    source: Ipv4Addr,
    members: Nodes,
    /// Each node's neighbours, with the affinity in milliseconds.
    links: BTreeMap<Ipv4Addr, BTreeMap<Ipv4Addr, u32>>,
}

impl Graph {
    fn add(&mut self, route: &[Hop]) {
        let mut previous = self.source;
        for hop in route {
            self.links
                .entry(previous)
                .or_default()
                .insert(hop.node, hop.affinity_ms);
            self.links
                .entry(hop.node)
                .or_default()
                .insert(previous, hop.affinity_ms);
            previous = hop.node;
        }
    }

    fn neighbours(&self, node: Ipv4Addr) -> impl Iterator<Item = (Ipv4Addr, u32)> {
        self.links
            .get(&node)
            .into_iter()
            .flatten()
            .map(|(&other, &affinity)| (other, affinity))
    }

    /// Again and again adds the branch that reaches the most new members for each new relay.
    fn grow(&self) -> Nodes {
        let mut relays = Nodes::from([self.source]);
        loop {
            let missing = &self.members - &self.hearers(&relays, 0);
            let gain = |branch: &[Ipv4Addr]| {
                let heard_by = branch.iter().flat_map(|&node| self.neighbours(node));
                heard_by
                    .map(|link| link.0)
                    .filter(|node| missing.contains(node))
                    .collect::<Nodes>()
                    .len()
            };
            let scored = self
                .branches(&relays)
                .into_values()
                .map(|branch| (gain(&branch), branch));
            let best = scored
                .filter(|(gain, _)| *gain > 0)
                .max_by(|a, b| (a.0 * b.1.len()).cmp(&(b.0 * a.1.len())));
            match best {
                Some((_, branch)) => relays.extend(branch),
                None => return relays,
            }
        }
    }

    /// For each node, the fewest new relays that lead to it, itself included.
    fn branches(&self, relays: &Nodes) -> BTreeMap<Ipv4Addr, Vec<Ipv4Addr>> {
        let mut branches: BTreeMap<_, _> =
            relays.iter().map(|&relay| (relay, Vec::new())).collect();
        let mut queue: VecDeque<_> = relays.iter().copied().collect();
        while let Some(node) = queue.pop_front() {
            for (next, _) in self.neighbours(node) {
                if !branches.contains_key(&next) {
                    branches.insert(next, [&branches[&node][..], &[next]].concat());
                    queue.push_back(next);
                }
            }
        }
        branches
    }

    /// Drops each relay that later branches made needless.
    fn without_spares(&self, mut relays: Nodes) -> Nodes {
        for relay in relays.clone() {
            relays.remove(&relay);
            if relay == self.source || !self.reaches_all(&relays, 0) {
                relays.insert(relay);
            }
        }
        relays
    }

    /// The nodes that get a packet when only `relays` repeat it, over links that last `least_ms`.
    fn hearers(&self, relays: &Nodes, least_ms: u32) -> Nodes {
        let (mut hearers, mut senders) = (Nodes::from([self.source]), vec![self.source]);
        while let Some(sender) = senders.pop() {
            for (node, _) in self.neighbours(sender).filter(|link| link.1 >= least_ms) {
                if hearers.insert(node) && relays.contains(&node) {
                    senders.push(node);
                }
            }
        }
        hearers
    }

    fn reaches_all(&self, relays: &Nodes, least_ms: u32) -> bool {
        self.members.is_subset(&self.hearers(relays, least_ms))
    }

    /// The longest time for which, by the affinities, the relays reach every member.
    fn lifetime_ms(&self, relays: &Nodes) -> u32 {
        let mut affinities: Vec<u32> = relays
            .iter()
            .flat_map(|&relay| self.neighbours(relay))
            .map(|link| link.1)
            .collect();
        affinities.sort_unstable();
        let holding = affinities.partition_point(|&least_ms| self.reaches_all(relays, least_ms));
        affinities[..holding].last().copied().unwrap_or(LASTING)
    }
}
