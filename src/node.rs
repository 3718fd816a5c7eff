//! A node's index, and the addresses that follow from it on both clocks.

use std::net::{Ipv4Addr, Ipv6Addr};

use serde::{Deserialize, Serialize};

/// The most nodes that a scenario may have.
pub const MAX_NODES: usize = 100_000;
/// Every node's IPv4 address lies in this network.
pub const IPV4_NETWORK: (Ipv4Addr, u8) = (Ipv4Addr::new(10, 0, 0, 0), 8);
/// Every node's IPv6 address lies in this network.
pub const IPV6_NETWORK: (Ipv6Addr, u8) = (Ipv6Addr::new(0xfd00, 0, 0, 0, 0, 0, 0, 0), 64);

/// An Ethernet address.
pub type Mac = [u8; 6];

/// A node's place in the scenario's list of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The first `count` nodes.
    pub fn all(count: usize) -> impl Iterator<Item = Self> + Clone {
        (0..count as u32).map(Self)
    }

    /// For indexing a list with an entry a node.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// 10.0.0.1 for the first node, and upwards.
    pub fn ipv4(self) -> Ipv4Addr {
        Ipv4Addr::from_bits(IPV4_NETWORK.0.to_bits() + self.0 + 1)
    }

    /// fd00::1 for the first node, and upwards.
    pub fn ipv6(self) -> Ipv6Addr {
        Ipv6Addr::from_bits(IPV6_NETWORK.0.to_bits() + u128::from(self.0) + 1)
    }

    /// 02:00 followed by the IPv4 address.
    pub fn mac(self) -> Mac {
        let [a, b, c, d] = self.ipv4().octets();
        [2, 0, a, b, c, d]
    }

    /// The node that would have this address. The scenario may have fewer nodes than that.
    pub fn from_ipv4(address: Ipv4Addr) -> Option<Self> {
        let index = address.to_bits().checked_sub(Self(0).ipv4().to_bits())?;
        ((index as usize) < MAX_NODES).then_some(Self(index))
    }

    /// As [`Self::from_ipv4`], for an Ethernet address.
    pub fn from_mac(mac: Mac) -> Option<Self> {
        match mac {
            [2, 0, a, b, c, d] => Self::from_ipv4(Ipv4Addr::new(a, b, c, d)),
            _ => None,
        }
    }
}
