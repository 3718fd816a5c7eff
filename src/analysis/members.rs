//! Who is owed each flow's datagrams, and which groups anybody wants.

use std::net::Ipv4Addr;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::node::NodeId;
use crate::scenario::{Scenario, Verb};
use crate::traffic::Flow;
use crate::wire::ipv4::is_routed_group;

pub struct Members {
    /// By flow: its group, and its present listeners in order. A change makes a new list.
    flows: Vec<(Option<Ipv4Addr>, Arc<[NodeId]>)>,
    joined: FxHashSet<Ipv4Addr>,
}

impl Members {
    pub fn new(flows: &[Flow]) -> Self {
        let attended = flows.iter().filter(|flow| !flow.receivers.is_empty());
        let listeners = |flow: &Flow| (flow.group, in_order(flow.receivers.clone()).into());
        Self {
            flows: flows.iter().map(listeners).collect(),
            joined: attended.filter_map(|flow| flow.group).collect(),
        }
    }

    pub fn listeners(&self, flow: u16) -> &Arc<[NodeId]> {
        &self.flows[usize::from(flow)].1
    }

    /// The flows that go to `group`.
    pub fn flows_of(&self, group: Ipv4Addr) -> Vec<u16> {
        let flows = self.flows.iter().zip(0..=u16::MAX);
        let ours = flows.filter(|((to, _), _)| *to == Some(group));
        ours.map(|(_, flow)| flow).collect()
    }

    pub fn note_joined(&mut self, group: Ipv4Addr) {
        self.joined.insert(group);
    }

    pub fn set_listening(&mut self, flow: u16, node: NodeId, listening: bool) {
        let listeners = &mut self.flows[usize::from(flow)].1;
        let others = listeners.iter().copied().filter(|&other| other != node);
        *listeners = in_order(others.chain(listening.then_some(node)).collect()).into();
    }

    /// Whether anybody has asked for datagrams to `destination` so far. Only a routed group needs asking for.
    #[inline]
    pub fn is_wanted(&self, destination: Ipv4Addr) -> bool {
        !is_routed_group(destination) || self.joined.contains(&destination)
    }
}

fn in_order(mut nodes: Vec<NodeId>) -> Vec<NodeId> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// Every node that the scenario makes a receiver of `flow` at some time.
pub fn scripted_receivers<'a>(
    scenario: &'a Scenario,
    flow: &'a Flow,
) -> impl Iterator<Item = NodeId> + 'a {
    let joiners = scenario.events.iter().filter_map(|event| match event.verb {
        Verb::Join(node, group) if flow.group == Some(group) => Some(node),
        _ => None,
    });
    let all = flow.receivers.iter().copied().chain(joiners);
    all.filter(|&node| flow.senders != [node])
}
