//! Keeps a run within the kernel's ARP and IPv6 neighbour tables.
//!
//! All namespaces of a host share them, and by default they hold 1,024 entries: 32 nodes that all
//! talk to each other. Permanent entries do not count. Which are made depends on the scenario
//! alone, so that every host gives the same traffic.

use std::collections::BTreeSet;
use std::net::IpAddr;

use futures_util::StreamExt;
use rtnetlink::Handle;
use rtnetlink::packet_core::{NLM_F_DUMP, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload};
use rtnetlink::packet_route::RouteNetlinkMessage;
use rtnetlink::packet_route::neighbour_table::{NeighbourTableAttribute, NeighbourTableMessage};

use super::radio;
use crate::mobility::{Layout, Timeline};
use crate::node::NodeId;
use crate::scenario::Scenario;
use crate::testbed::error::{Error, Step};
use crate::testbed::netns;

/// Up to this many directed links, programs find their neighbours by ARP and neighbour discovery.
const MOST_DISCOVERED: usize = 256;
/// Pairs beyond this many get no entries, which bounds the kernel's memory at about 400 MB.
const MOST_PINNED: usize = 250_000;

type Pairs = BTreeSet<(NodeId, NodeId)>;

/// The permanent entries of every node.
pub struct Pins {
    /// Each is (the node that has the entry, the node that it names).
    pairs: Pairs,
    ipv6: bool,
}

impl Pins {
    pub fn plan(scenario: &Scenario) -> Self {
        let mut pairs = Pairs::new();
        if resolves_addresses(scenario) {
            pairs = Some(ever_linked(&scenario.layout))
                .filter(|linked| linked.len() > MOST_DISCOVERED)
                .unwrap_or_default();
        }
        let ipv6 = !pairs.is_empty() && netns::has_ipv6();
        // A flow needs no ARP on the virtual clock either.
        let unicast = scenario.flows.iter().filter(|flow| flow.group.is_none());
        let ends = unicast.flat_map(|flow| {
            let to_each = |&from| flow.receivers.iter().map(move |&to| (from, to));
            flow.senders.iter().flat_map(to_each)
        });
        let room = MOST_PINNED.saturating_sub(pairs.len());
        pairs.extend(ends.filter(|(from, to)| from != to).take(room));
        Self { pairs, ipv6 }
    }

    pub async fn install(&self, link: &Handle, node: NodeId) -> Result<(), Error> {
        for &(_, peer) in self
            .pairs
            .range((node, NodeId(0))..=(node, NodeId(u32::MAX)))
        {
            let ipv6 = [peer.ipv6(), radio::link_local(peer)].map(IpAddr::from);
            let ipv6 = ipv6.into_iter().filter(|_| self.ipv6);
            for address in ipv6.chain([peer.ipv4().into()]) {
                let entry = link.neighbours().add(radio::INDEX, address).replace();
                let added = entry.link_layer_address(&peer.mac()).execute().await;
                added.to("add a permanent neighbour entry")?;
            }
        }
        Ok(())
    }
}

/// Whether anything in the run may send ARP. Flows and routing daemons do not.
pub fn resolves_addresses(scenario: &Scenario) -> bool {
    !scenario.processes.is_empty() || !scenario.probes().is_empty() || scenario.layout.is_endless()
}

fn ever_linked(layout: &Layout) -> Pairs {
    let mut timeline = Timeline::foreseeable(layout);
    let mut pairs = Pairs::new();
    while let Some(link) = timeline
        .poll(layout.end)
        .filter(|_| pairs.len() < MOST_PINNED)
    {
        pairs.extend([(link.from, link.to), (link.to, link.from)]);
    }
    pairs
}

/// How often, since the host booted, an entry was refused because a table was full.
pub async fn overflows(link: &Handle) -> Result<u64, Error> {
    let all = RouteNetlinkMessage::GetNeighbourTable(NeighbourTableMessage::default());
    let mut request = NetlinkMessage::from(all);
    request.header.flags = NLM_F_REQUEST | NLM_F_DUMP;
    let answers = link
        .clone()
        .request(request)
        .to("read the neighbour tables")?;
    let answers: Vec<_> = answers.collect().await;
    let attributes = answers.iter().flat_map(|answer| match &answer.payload {
        NetlinkPayload::InnerMessage(RouteNetlinkMessage::NewNeighbourTable(table)) => {
            &table.attributes[..]
        }
        _ => &[],
    });
    let counts = attributes.map(|attribute| match attribute {
        NeighbourTableAttribute::Stats(stats) => stats.table_fulls,
        _ => 0,
    });
    Ok(counts.sum())
}
