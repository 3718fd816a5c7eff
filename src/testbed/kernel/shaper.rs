//! Keeps netem in step with the links: one that is up and has a profile has queues.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::Link;
use super::check::profiles;
use super::queues::{self, Place, duplicates};
use crate::daemon::netlink::Netlink;
use crate::medium::{Profile, Shape};
use crate::node::NodeId;
use crate::random::{self, Rng};
use crate::scenario::Scenario;
use crate::testbed::error::{Error, Step};
use crate::testbed::hub;

pub struct Shaper {
    netlink: Netlink,
    default: Arc<Profile>,
    own: FxHashMap<Link, Arc<Profile>>,
    /// The links that are up, each with what its queues do if it has any.
    up: BTreeMap<Link, Option<Arc<Profile>>>,
    /// Whether each node's port has its root discipline.
    rooted: Vec<bool>,
    /// For each receiver, those of queues that have been removed.
    overflows: Vec<u64>,
    seeds: Rng,
}

impl Shaper {
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let mut shaper = Self {
            netlink: Netlink::route().to("open a netlink socket")?,
            default: Arc::new(scenario.medium.profile.clone()),
            own: FxHashMap::default(),
            up: BTreeMap::new(),
            rooted: vec![false; scenario.node_count()],
            overflows: vec![0; scenario.node_count()],
            seeds: random::stream(scenario.seed(), &["netem"]),
        };
        // A port drops frames while it gets its root, so that is best done before there are any.
        if profiles(scenario).any(|profile| !profile.is_clear()) {
            let rooted = scenario.nodes().try_for_each(|node| shaper.root(node));
            rooted.to("prepare a port for netem")?;
        }
        Ok(shaper)
    }

    /// A link is about to come up.
    pub fn raise(&mut self, link: Link) -> Result<(), Error> {
        let profile = self.own.get(&link).unwrap_or(&self.default).clone();
        let queues = Some(profile).filter(|profile| !profile.is_clear());
        if let Some(profile) = &queues {
            self.add(link, profile).to("give a link its netem")?;
        }
        self.up.insert(link, queues);
        Ok(())
    }

    /// A link has gone down.
    pub fn lower(&mut self, link: Link) -> Result<(), Error> {
        if let Some(profile) = self.up.remove(&link).flatten() {
            self.overflows[link.1.index()] += self.overflows_of(link, &profile)?;
            place(link)
                .remove(&mut self.netlink)
                .to("remove a link's netem")?;
        }
        Ok(())
    }

    pub fn shape(&mut self, shape: &Shape) -> Result<(), Error> {
        let profile = Arc::new(shape.profile.clone());
        for &link in &shape.links {
            self.own.insert(link, profile.clone());
            match self.up.get_mut(&link) {
                None => {}
                Some(Some(old)) if !duplicates(old) && !duplicates(&profile) => {
                    *old = profile.clone();
                    let seed = self.seed(&profile);
                    let changed = place(link).change(&mut self.netlink, &profile, seed);
                    changed.to("change a link's netem")?;
                }
                Some(_) => self.lower(link).and_then(|()| self.raise(link))?,
            }
        }
        Ok(())
    }

    /// For each node, the frames on their way to it that a full queue has dropped.
    pub fn queue_drops(&mut self) -> Result<Vec<u64>, Error> {
        let mut drops = self.overflows.clone();
        for (link, queues) in self.up.clone() {
            if let Some(profile) = queues {
                drops[link.1.index()] += self.overflows_of(link, &profile)?;
            }
        }
        Ok(drops)
    }

    fn overflows_of(&mut self, link: Link, profile: &Profile) -> Result<u64, Error> {
        place(link)
            .overflows(&mut self.netlink, profile)
            .to("read netem's counters")
    }

    fn add(&mut self, link: Link, profile: &Profile) -> io::Result<()> {
        self.root(link.1)?;
        let seed = self.seed(profile);
        place(link).add(&mut self.netlink, profile, seed)
    }

    fn root(&mut self, node: NodeId) -> io::Result<()> {
        if std::mem::replace(&mut self.rooted[node.index()], true) {
            return Ok(());
        }
        queues::add_root(&mut self.netlink, hub::port_index(node))
    }

    /// Links that share a profile's `seed` must still draw apart.
    fn seed(&mut self, profile: &Profile) -> u64 {
        self.seeds.random::<u64>() ^ profile.seed.unwrap_or(0)
    }
}

fn place((from, to): Link) -> Place {
    Place {
        sender: hub::port_index(from),
        receiver: hub::port_index(to),
    }
}
