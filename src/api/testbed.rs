//! A network that is up, and its nodes.

use std::ffi::OsStr;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{fmt, panic, thread};

use nix::errno::Errno;

use super::network::warn;
use super::{Error, with_unsaved};
use crate::analysis::Results;
use crate::input::{quoted, suggest};
use crate::live::{Client, Launched, NodeStatus};
use crate::routing::Table;

/// A [`Network`](crate::Network) that is up. Threads may share it.
///
/// Dropping it ends every program in it, and removes its namespaces and temporary files. So does the
/// death of this process. Testbeds cannot see each other, or the host's network.
#[must_use]
pub struct Testbed {
    server: Launched,
    client: Client,
}

impl Testbed {
    pub(super) fn new(server: Launched) -> Result<Self, Error> {
        let client = server.client()?;
        Ok(Self { server, client })
    }

    /// The nodes, in the scenario's order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node<'_>> {
        let client = &self.client;
        (self.server.ready.status.nodes.iter()).map(move |facts| Node { client, facts })
    }

    /// The node with this name.
    pub fn node(&self, name: &str) -> Result<Node<'_>, Error> {
        self.nodes()
            .find(|node| node.name() == name)
            .ok_or_else(|| {
                let advice = suggest(name, self.nodes().map(Node::name));
                Error::Input(format!("there is no node {}; {advice}", quoted(name)))
            })
    }

    /// Carries out a verb, and returns when it is in force.
    ///
    /// The verbs are `up LINK`, `down LINK`, `shape LINK PROFILE`, `move NODE to X,Y [at SPEED]`,
    /// `partition A,B | C,D`, `heal`, `crash NODE`, `restart NODE`, `join NODE GROUP` and
    /// `leave NODE GROUP`.
    pub fn apply(&self, verb: &str) -> Result<(), Error> {
        warn(&self.client.apply(verb)?);
        Ok(())
    }

    /// The links that are up now, each direction as the names of its sender and its receiver.
    pub fn links(&self) -> Result<Vec<(String, String)>, Error> {
        let links = self.client.status()?.links.into_iter();
        Ok(links.map(|link| (link.from, link.to)).collect())
    }

    /// The time on the scenario's clock, by which its flows and events play.
    pub fn elapsed(&self) -> Result<Duration, Error> {
        Ok(Duration::from_secs_f64(self.client.status()?.time_s))
    }

    /// The run folder, with the logs and captures so far. It goes with the testbed, unless it was
    /// named with [`Network::out`](crate::Network::out).
    pub fn folder(&self) -> &Path {
        Path::new(&self.server.ready.folder)
    }

    /// Takes it down, and returns what was measured.
    ///
    /// An expectation that fails is no error: look at [`Results::verdict`].
    pub fn finish(mut self) -> Result<Results, Error> {
        self.server.hang_up();
        let ending = self.server.await_end()?;
        Ok(with_unsaved(ending.results, ending.unsaved))
    }
}

impl Drop for Testbed {
    fn drop(&mut self) {
        self.server.hang_up();
        self.server.await_end().ok();
    }
}

impl fmt::Debug for Testbed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Testbed");
        fields
            .field("folder", &self.folder())
            .finish_non_exhaustive()
    }
}

/// One node of a [`Testbed`]. Its radio is `wlan0`.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    client: &'a Client,
    facts: &'a NodeStatus,
}

impl<'a> Node<'a> {
    /// Its name, which is also its host name.
    pub fn name(self) -> &'a str {
        &self.facts.name
    }

    /// Its IPv4 address.
    pub fn ipv4(self) -> Ipv4Addr {
        self.facts.ipv4
    }

    /// Its IPv6 address.
    pub fn ipv6(self) -> Ipv6Addr {
        self.facts.ipv6
    }

    /// A command that runs `program` in the node, with the node's network, host name and `/run`, and
    /// with other nodes' names resolving.
    ///
    /// The child is `manetlab exec`, which passes signals on. Its status is the program's, 128 plus
    /// the signal that ended it, or 127 if there is no such program.
    pub fn command(self, program: impl AsRef<OsStr>) -> Command {
        let mut command = self.client.exec_command(self.name());
        command.arg(program);
        command
    }

    /// Calls `work` on a new thread in the node's network, and returns what it returns.
    ///
    /// Sockets that it opens and threads that it starts stay in the node, so it can return a socket
    /// for use on any thread or tokio runtime. Nodes' names do not resolve in it; use [`Self::ipv4`].
    /// A panic is passed on.
    ///
    /// # Errors
    ///
    /// [`Error::Unprivileged`], unless this process is root. Root in a user namespace will do, which
    /// an ordinary user gets from `unshare --map-root-user cargo test`.
    pub fn enter<T: Send>(self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        let (entrance, _) = self.client.entrance(self.name())?;
        let visit = move || match entrance.enter_network() {
            Ok(()) => Ok(work()),
            Err(Errno::EPERM) => Err(Error::Unprivileged),
            Err(cause) => Err(Error::Host(format!("cannot enter the node: {cause}"))),
        };
        thread::scope(|scope| {
            let thread = thread::Builder::new().name(self.name().into());
            let thread = (thread.spawn_scoped(scope, visit))
                .map_err(|cause| Error::Host(format!("cannot start a thread: {cause}")))?;
            thread
                .join()
                .unwrap_or_else(|panicked| panic::resume_unwind(panicked))
        })
    }

    /// What its routing daemon knows now.
    pub fn tables(self) -> Result<Vec<Table>, Error> {
        Ok(self.client.report(self.name())?.state.tables)
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.name()).finish()
    }
}
