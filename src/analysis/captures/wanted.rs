//! Decides which multicast groups anybody wants.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::findings::{Rule, Wanted};
use crate::wire::ipv4;

const MAX_GROUPS: usize = 100_000;
const LINK_SCOPE: u8 = 2;

/// Whether routers forward it, so that it has to be asked for.
pub fn is_routed_group(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => ipv4::is_routed_group(address),
        IpAddr::V6(address) => address.is_multicast() && address.octets()[1] & 0x0f > LINK_SCOPE,
    }
}

pub struct Groups {
    rule: Rule,
    wanted: BTreeSet<IpAddr>,
}

impl Groups {
    pub fn new(named: Option<&[IpAddr]>) -> Self {
        Self {
            rule: named.map_or(Rule::All, |_| Rule::Named),
            wanted: named.unwrap_or_default().iter().copied().collect(),
        }
    }

    pub fn note_joined(&mut self, group: IpAddr) {
        if self.rule != Rule::Named && is_routed_group(group) && self.wanted.len() < MAX_GROUPS {
            self.rule = Rule::Joined;
            self.wanted.insert(group);
        }
    }

    /// As far as is known by now.
    pub fn is_wanted(&self, destination: IpAddr) -> bool {
        self.rule == Rule::All
            || !is_routed_group(destination)
            || self.wanted.contains(&destination)
    }

    pub fn warning(&self) -> Option<String> {
        (self.wanted.len() >= MAX_GROUPS).then(|| {
            format!(
                "the limit of {MAX_GROUPS} joined groups was reached; any others count as unwanted"
            )
        })
    }

    pub fn finish(self) -> Wanted {
        Wanted {
            rule: self.rule,
            groups: self.wanted.into_iter().collect(),
        }
    }
}
