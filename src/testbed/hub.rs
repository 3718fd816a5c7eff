//! The hub: the network namespace in which the harness itself runs, with one port a node.
//!
//! A port is the far end of a node's `wlan0`. It is up and has no address, and IPv6 is off in the
//! hub, so the hub never speaks. A port lasts for the whole run, even when its node crashes.

use super::{Error, netns};
use crate::node::NodeId;

/// The indexes below it are free for an engine's own devices.
const FIRST_PORT_INDEX: u32 = 1000;

pub fn port_name(node: NodeId) -> String {
    format!("port{}", node.0)
}

pub fn port_index(node: NodeId) -> u32 {
    FIRST_PORT_INDEX + node.0
}

/// The node behind the interface with this index, in a run of `nodes` nodes.
pub fn node_at(index: u32, nodes: usize) -> Option<NodeId> {
    let node = NodeId(index.checked_sub(FIRST_PORT_INDEX)?);
    (node.index() < nodes).then_some(node)
}

/// Keeps the hub's own stack and the host's firewall out of the medium.
pub fn silence() -> Result<(), Error> {
    netns::set_sysctls(&[
        ("ipv6/conf/default/disable_ipv6", "1"),
        ("ipv4/ip_forward", "0"),
        ("bridge/bridge-nf-call-arptables", "0"),
        ("bridge/bridge-nf-call-iptables", "0"),
        ("bridge/bridge-nf-call-ip6tables", "0"),
    ])
}
