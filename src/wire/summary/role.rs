//! The one rule that tells control from data, for runs and for anybody's captures.

use crate::wire::ipv4::{EXPERIMENTAL, IGMP, UDP};

/// The identifier and sequence number of the ICMP echoes by which a testbed probes reach.
pub const PROBE_MARK: [u8; 4] = *b"MLpr";
const ICMP: u8 = 1;
pub const ICMPV6: u8 = 58;
const OSPF: u8 = 89;
const PIM: u8 = 103;
/// RFC 5498's number for MANET protocols.
const MANET: u8 = 138;
/// OLSRv2 and NHDP, RIP, RIPng, AODV and MAODV, OLSR, Babel, Babel before RFC 6126.
const CONTROL_PORTS: [u16; 7] = [269, 520, 521, 654, 698, 6696, 6697];

/// What a packet is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Routing and group membership.
    Control,
    /// Whatever applications send.
    Data,
    /// ARP, neighbour discovery, probes and all that is not IP. No metric counts it.
    Link,
}

/// The role of an IPv4 or IPv6 packet, from its protocol number and the start of its payload.
pub fn role(protocol: u8, payload: &[u8]) -> Role {
    let is_control_port = |high, low| CONTROL_PORTS.contains(&u16::from_be_bytes([high, low]));
    match (protocol, payload) {
        (IGMP | OSPF | PIM | MANET | EXPERIMENTAL, _) => Role::Control,
        (UDP, &[a, b, c, d, ..]) if is_control_port(a, b) || is_control_port(c, d) => Role::Control,
        // Multicast listener discovery.
        (ICMPV6, [130..=132 | 143, ..]) => Role::Control,
        // Router and neighbour discovery.
        (ICMPV6, [133..=137, ..]) => Role::Link,
        (ICMP | ICMPV6, &[_, _, _, _, a, b, c, d, ..]) if [a, b, c, d] == PROBE_MARK => Role::Link,
        _ => Role::Data,
    }
}
