//! Whether the kernel engine can do all that a scenario asks, on this kernel.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::queues::{self, Place, duplicates};
use super::{bridge, netem, reach};
use crate::daemon::netlink::Netlink;
use crate::medium::profile::Chance;
use crate::medium::{Model, Profile};
use crate::mobility::Timeline;
use crate::node::NodeId;
use crate::scenario::Scenario;

/// Something that the engine needs of the kernel.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    Bridge,
    Filter,
    /// It can be tried only after the bridge, on which it is put.
    Netem,
}

impl Part {
    /// Makes one in this thread's network namespace. It stays there, and affects no other interface.
    pub fn probe(self) -> io::Result<()> {
        match self {
            Self::Bridge => bridge::create(&mut Netlink::route()?),
            Self::Filter => reach::probe(),
            Self::Netem => {
                queues::add_root(&mut Netlink::route()?, bridge::INDEX)?;
                try_netem(1, &Profile::default())
            }
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bridge => "bridge",
            Self::Filter => "nftables",
            Self::Netem => "netem",
        }
    }

    /// The kernel modules that provide it.
    pub fn modules(self) -> &'static str {
        match self {
            Self::Bridge => "bridge",
            Self::Filter => "nf_tables nft_meta_bridge",
            Self::Netem => "sch_netem sch_htb",
        }
    }

    fn require(self) -> Result<(), String> {
        let (name, modules) = (self.name(), self.modules());
        let lacking = |_| format!("this kernel has no {name} (try `sudo modprobe -a {modules}`)");
        self.probe().map_err(lacking)
    }
}

/// Called once, in the hub. The error is the reason why not, and reads after "because".
pub fn check(scenario: &Scenario) -> Result<(), String> {
    check_limits(scenario)?;
    Part::Bridge.require()?;
    if profiles(scenario).any(|profile| !profile.is_clear()) {
        Part::Netem.require()?;
    }
    if profiles(scenario).any(duplicates) && !mixes_duplicates() {
        check_duplicates(scenario)?;
    }
    Part::Filter.require()
}

/// Every profile that the scenario names.
pub fn profiles(scenario: &Scenario) -> impl Iterator<Item = &Profile> {
    let shapes = scenario.medium.shapes.iter();
    shapes
        .map(|(_, shape)| &shape.profile)
        .chain([&scenario.medium.profile])
}

fn check_limits(scenario: &Scenario) -> Result<(), String> {
    let (nodes, most) = (scenario.node_count(), bridge::MOST_PORTS);
    if scenario.medium.model != Model::Links {
        Err("netem's links are independent, and the wifi model shares one channel".into())
    } else if nodes > most {
        Err(format!(
            "{nodes} nodes are over a bridge's limit of {most} ports"
        ))
    } else if profiles(scenario).any(netem::has_too_much_jitter) {
        Err("a profile's jitter is over netem's limit of 2.147s".into())
    } else {
        Ok(())
    }
}

fn try_netem(sender: u32, profile: &Profile) -> io::Result<()> {
    let receiver = bridge::INDEX;
    Place { sender, receiver }.add(&mut Netlink::route()?, profile, 0)
}

/// Whether a netem that duplicates may share a port with others. Many kernels forbid it.
fn mixes_duplicates() -> bool {
    let duplicate = Chance {
        share: 0.5,
        correlation: 0.0,
    };
    try_netem(
        2,
        &Profile {
            duplicate,
            ..Profile::default()
        },
    )
    .is_ok()
}

fn check_duplicates(scenario: &Scenario) -> Result<(), String> {
    match crowded_duplicator(scenario) {
        None => Ok(()),
        Some(node) => Err(format!(
            "this kernel's netem can `duplicate` only on a node's sole impaired link, and {} has more",
            scenario.name_of(node)
        )),
    }
}

/// A node that hears over a link that duplicates, and at some time over another with a profile.
fn crowded_duplicator(scenario: &Scenario) -> Option<NodeId> {
    let default = &scenario.medium.profile;
    let mut given: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (_, shape) in &scenario.medium.shapes {
        for &link in &shape.links {
            given.entry(link).or_default().push(&shape.profile);
        }
    }
    let links = Timeline::foreseeable(&scenario.layout).map(|change| (change.from, change.to));
    let mut receivers = vec![(0, false); scenario.node_count()];
    links.collect::<BTreeSet<_>>().into_iter().find_map(|link| {
        let mut all = given
            .get(&link)
            .into_iter()
            .flatten()
            .copied()
            .chain([default]);
        let (impaired, duplicating) = &mut receivers[link.1.index()];
        *impaired += usize::from(all.clone().any(|profile| !profile.is_clear()));
        *duplicating |= all.any(duplicates);
        (*duplicating && *impaired > 1).then_some(link.1)
    })
}
