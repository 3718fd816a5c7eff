//! The way into a node for a process that the testbed did not start.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use nix::sched::{CloneFlags, setns};

use super::{Nodes, SYSTEM_PROGRAMS, View, processes_in, search_path};
use crate::node::NodeId;
use crate::testbed::error::{Error, Step};
use crate::testbed::netns::{self, aside};

/// In the order of entering: the first gives the right to the others.
const KINDS: [&str; 5] = ["user", "pid", "uts", "mnt", "net"];

/// A node's namespaces. Another process can be sent them.
pub struct Entrance(pub [File; KINDS.len()]);

impl Nodes {
    /// Whether any process is in a node.
    pub fn are_inhabited(&self) -> bool {
        let found = self
            .nodes
            .iter()
            .flat_map(|node| node.netns.file().metadata());
        processes_in(&found.map(|it| it.ino()).collect())
            .next()
            .is_some()
    }

    pub fn entrance(&mut self, id: NodeId) -> Result<Entrance, Error> {
        self.give_view(id)?;
        let view = self.nodes[id.index()].view.as_ref();
        aside(|| {
            netns::enter(self.netns(id))?;
            view.map_or(Ok(()), View::enter)?;
            let open = |kind| File::open(own(kind)).to("open a namespace");
            let [user, pid, uts, mnt, net] = KINDS.map(open);
            Ok(Entrance([user?, pid?, uts?, mnt?, net?]))
        })
    }
}

impl Entrance {
    /// Moves this process, which must have one thread, into the node. Its later children end with
    /// the testbed.
    pub fn enter(self) -> Result<(), Error> {
        let inode = |found: std::io::Result<fs::Metadata>| found.ok().map(|found| found.ino());
        let same_user = inode(self.0[0].metadata()) == inode(fs::metadata(own(KINDS[0])));
        let mut namespaces = self.0.iter().skip(same_user.into());
        namespaces
            .try_for_each(|namespace| setns(namespace, CloneFlags::empty()).to("enter the node"))
    }

    /// Moves the calling thread into the node's network alone, which only root may do.
    pub fn enter_network(&self) -> nix::Result<()> {
        let [.., network] = &self.0;
        setns(network, CloneFlags::CLONE_NEWNET)
    }
}

fn own(kind: &str) -> String {
    format!("/proc/thread-self/ns/{kind}")
}

/// `PATH` for a program in a node.
pub fn program_path() -> Option<OsString> {
    std::env::join_paths(search_path().chain(SYSTEM_PROGRAMS.map(PathBuf::from))).ok()
}
