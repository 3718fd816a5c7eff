//! The nodes: a network namespace each, with `wlan0` joined to a port of the hub.
//!
//! Namespaces are entered only on threads made for the purpose, never on the caller's.

pub mod entrance;
mod folders;
mod names;
pub mod neighbours;
mod radio;
mod view;

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::{env, fs, thread};

use netns_rs::NetNs;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rtnetlink::Handle;
use rustc_hash::FxHashSet;

use self::folders::Folders;
use self::neighbours::Pins;
pub use self::radio::{NAME as RADIO, reporting_time};
use self::view::View;
use super::error::{Error, Step};
use super::hub;
use super::netns::{self, Netlink, aside};
use crate::node::NodeId;
use crate::scenario::Scenario;

/// Where daemons are installed. An ordinary user's `PATH` often lacks them.
const SYSTEM_PROGRAMS: [&str; 3] = ["/usr/local/sbin", "/usr/sbin", "/sbin"];

struct Node {
    netns: Arc<NetNs>,
    view: Option<View>,
}

pub struct Nodes {
    nodes: Vec<Node>,
    names: Arc<[String]>,
    pins: Pins,
    /// The run folder, as an absolute path.
    folder: PathBuf,
    pub working: Folders,
    /// The user's own folders, which no mount may hide.
    visible: Vec<PathBuf>,
}

impl Nodes {
    /// Makes the scenario's nodes, with the calling thread's namespace as the hub.
    pub fn build(scenario: &Scenario, folder: &Path) -> Result<Self, Error> {
        hub::silence()?;
        names::publish(scenario)?;
        let folder = fs::canonicalize(folder).to("find the run folder")?;
        let pins = Pins::plan(scenario);
        let mut nodes = Self {
            nodes: build_in_parallel(&scenario.nodes().collect::<Vec<_>>(), &pins)?,
            names: Arc::clone(&scenario.layout.names),
            visible: users_folders([scenario.directory.clone(), folder.clone()]),
            working: Folders::furnish(scenario, &folder)?,
            pins,
            folder,
        };
        for (node, _) in scenario
            .processes
            .iter()
            .flat_map(|process| &process.commands)
        {
            nodes.give_view(*node)?;
        }
        Ok(nodes)
    }

    pub fn name(&self, id: NodeId) -> &str {
        &self.names[id.index()]
    }

    /// The node's network namespace, which is another one after a crash.
    pub fn netns(&self, id: NodeId) -> &Arc<NetNs> {
        &self.nodes[id.index()].netns
    }

    pub fn log_path(&self, id: NodeId, program: &str) -> PathBuf {
        let logs = self.folder.join("logs").join(self.name(id));
        logs.join(format!("{program}.log"))
    }

    fn give_view(&mut self, id: NodeId) -> Result<(), Error> {
        if self.nodes[id.index()].view.is_none() {
            let view = aside(|| {
                netns::enter(self.netns(id))?;
                View::create(self.name(id), &self.visible)
            })?;
            self.nodes[id.index()].view = Some(view);
        }
        Ok(())
    }

    /// Starts a user's program in the node and in its working folder.
    pub fn spawn(&mut self, id: NodeId, mut command: Command) -> Result<Pid, Error> {
        self.give_view(id)?;
        let folder = self.working.make(self.name(id))?;
        let path = search_path().chain(SYSTEM_PROGRAMS.map(PathBuf::from));
        command.envs(env::join_paths(path).map(|path| ("PATH", path)));
        command.env("PWD", &folder).current_dir(&folder);
        self.launch(id, self.nodes[id.index()].view.as_ref(), command)
    }

    /// Starts a program that needs nothing of the node but its network.
    pub fn spawn_in_network(&self, id: NodeId, command: Command) -> Result<Pid, Error> {
        self.launch(id, None, command)
    }

    /// The child leads a process group, which keeps the terminal's Ctrl-C from it.
    fn launch(&self, id: NodeId, view: Option<&View>, mut command: Command) -> Result<Pid, Error> {
        aside(move || {
            netns::enter(self.netns(id))?;
            view.map_or(Ok(()), View::enter)?;
            let child = command.process_group(0).spawn();
            let (program, node) = (command.get_program().display(), self.name(id));
            let child = child.to(format_args!("start {program} in {node}"))?;
            Ok(Pid::from_raw(child.id() as i32))
        })
    }

    /// Signals every process in these nodes, however it got there and whoever its parent is.
    pub fn signal(&self, ids: impl Iterator<Item = NodeId>, signal: Signal) {
        let inodes = ids.filter_map(|id| Some(self.netns(id).file().metadata().ok()?.ino()));
        let inodes: FxHashSet<_> = inodes.collect();
        let mut signalled = FxHashSet::default();
        loop {
            let known = signalled.len();
            for pid in processes_in(&inodes).filter(|&pid| signalled.insert(pid)) {
                kill(pid, signal).ok();
            }
            // Only a killed process is sure to stop forking.
            if signalled.len() == known || signal != Signal::SIGKILL {
                return;
            }
        }
    }

    /// Kills all that runs in the node, and gives it a new network stack and `/run`, as a reboot does.
    pub fn wipe(&mut self, id: NodeId) -> Result<(), Error> {
        self.signal([id].into_iter(), Signal::SIGKILL);
        let netns = aside(|| {
            let netlink = Netlink::new()?;
            let hub = netns::current()?;
            let fresh = fresh_stack()?;
            netns::enter(self.netns(id))?;
            netlink.talk(async |link| radio::move_to(link, id, &fresh).await)?;
            netns::enter(&fresh)?;
            netlink.talk(async |link| configure(link, id, &self.pins).await)?;
            await_ports(&netlink, &hub, &[id]).map(|()| fresh)
        })?;
        self.nodes[id.index()] = Node::new(netns);
        Ok(())
    }
}

impl Node {
    fn new(netns: NetNs) -> Self {
        Self {
            netns: Arc::new(netns),
            view: None,
        }
    }
}

fn build_in_parallel(ids: &[NodeId], pins: &Pins) -> Result<Vec<Node>, Error> {
    let share = ids.len().div_ceil(netns::builders()).max(1);
    thread::scope(|scope| {
        let start = |ids| thread::Builder::new().spawn_scoped(scope, move || build(ids, pins));
        let builders: Vec<_> = ids.chunks(share).map(start).collect();
        let mut nodes = Vec::with_capacity(ids.len());
        for builder in builders {
            let ending = builder.to("start a thread")?.join();
            nodes.extend(ending.unwrap_or_else(|panicked| std::panic::resume_unwind(panicked))?);
        }
        Ok(nodes)
    })
}

fn build(ids: &[NodeId], pins: &Pins) -> Result<Vec<Node>, Error> {
    let netlink = Netlink::new()?;
    let hub = netns::current()?;
    let build_one = |&id: &NodeId| {
        let netns = fresh_stack()?;
        netlink.talk(async |link| {
            radio::create(link, id, &hub, &netns).await?;
            configure(link, id, pins).await
        })?;
        Ok(Node::new(netns))
    };
    let nodes = ids.iter().map(build_one).collect::<Result<_, Error>>()?;
    await_ports(&netlink, &hub, ids).map(|()| nodes)
}

fn fresh_stack() -> Result<NetNs, Error> {
    let netns = netns::create()?;
    netns::set_sysctls(radio::SYSCTLS).map(|()| netns)
}

async fn configure(link: &Handle, id: NodeId, pins: &Pins) -> Result<(), Error> {
    radio::bring_up(link, id).await?;
    pins.install(link, id).await
}

fn await_ports(netlink: &Netlink, hub: &NetNs, ids: &[NodeId]) -> Result<(), Error> {
    netns::enter(hub)?;
    netlink.talk(async |link| {
        for &id in ids {
            radio::await_service(link, hub::port_index(id)).await?;
        }
        Ok(())
    })
}

fn search_path() -> impl Iterator<Item = PathBuf> {
    let path = env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    env::split_paths(&path).collect::<Vec<_>>().into_iter()
}

/// Outer folders come first, so that a mount of one covers no other.
fn users_folders(own: [PathBuf; 2]) -> Vec<PathBuf> {
    let all = search_path().chain(env::current_dir()).chain(own);
    let mut folders: Vec<_> = all.flat_map(fs::canonicalize).collect();
    folders.sort();
    folders.dedup_by(|inner, outer| inner.starts_with(&*outer) && outer.iter().count() > 2);
    folders
}

/// The other processes whose network namespace has one of these inode numbers.
fn processes_in(inodes: &FxHashSet<u64>) -> impl Iterator<Item = Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| {
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?);
        let inode = fs::metadata(entry.path().join("ns/net")).ok()?.ino();
        (inodes.contains(&inode) && pid != Pid::this()).then_some(pid)
    })
}
