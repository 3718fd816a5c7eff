//! Starts a server, and asks things of one that is up.

use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use serde::de::DeserializeOwned;

use super::capture::Frames;
use super::channel::{Channel, lost};
use super::message::{Ending, Plan, Ready, Request, Status};
use super::{Error, Registry, sys};
use crate::daemon::control::Report;
use crate::input::quoted;
use crate::testbed::entrance::Entrance;
use crate::testbed::helper;

/// A server that this process started.
#[derive(Debug)]
pub struct Launched {
    pub ready: Ready,
    process: Child,
    channel: Channel,
}

/// Returns once the testbed is ready. The server's standard output is the line to this process.
pub fn launch(plan: &Plan) -> Result<Launched, Error> {
    let (ours, theirs) = UnixStream::pair().map_err(Error::cannot("make a socket"))?;
    let process = helper::command()
        .arg("serve")
        .stdout(OwnedFd::from(theirs))
        .spawn();
    let mut process = process.map_err(Error::cannot("start the testbed's process"))?;
    let mut channel = Channel::new(ours);
    match (channel.send(plan).map_err(lost)).and_then(|()| channel.await_answer()) {
        Ok(ready) => Ok(Launched {
            ready,
            process,
            channel,
        }),
        Err(error) => {
            drop(channel);
            process.wait().ok();
            Err(error)
        }
    }
}

impl Launched {
    pub fn client(&self) -> Result<Client, Error> {
        let registry = Registry::open(Path::new(&self.ready.registry))?;
        Client::find(registry, Some(&self.ready.status.name))
    }

    /// Tells an owned testbed to go down.
    pub fn hang_up(&self) {
        self.channel
            .stream()
            .shutdown(std::net::Shutdown::Write)
            .ok();
    }

    /// Waits until an owned testbed is gone.
    pub fn await_end(&mut self) -> Result<Ending, Error> {
        let ending = self.channel.await_answer();
        self.process.wait().ok();
        ending
    }
}

/// The way to one testbed. Threads may share it.
#[derive(Debug)]
pub struct Client {
    registry: Registry,
    name: String,
}

impl Client {
    pub fn find(registry: Registry, name: Option<&str>) -> Result<Self, Error> {
        let name = registry.choose(name)?;
        Ok(Self { registry, name })
    }

    pub fn registry(&self) -> &Path {
        self.registry.path()
    }

    fn connect(&self) -> Result<Channel, Error> {
        let step = format!("reach the testbed {}", quoted(&self.name));
        self.registry
            .connect(&self.name)
            .map_err(Error::cannot(step))
    }

    fn open(&self, request: &Request) -> Result<Channel, Error> {
        let channel = self.connect()?;
        channel.send(request).map_err(lost).map(|()| channel)
    }

    fn ask<T: DeserializeOwned>(&self, request: &Request) -> Result<T, Error> {
        self.open(request)?.await_answer()
    }

    pub fn status(&self) -> Result<Status, Error> {
        self.ask(&Request::Status)
    }

    /// Returns the warnings about the verb, once it is in force.
    pub fn apply(&self, verb: &str) -> Result<Vec<String>, Error> {
        self.ask(&Request::Verb(verb.to_owned()))
    }

    pub fn report(&self, node: &str) -> Result<Report, Error> {
        self.ask(&Request::Tables(node.to_owned()))
    }

    pub fn capture(&self, node: &str) -> Result<Frames, Error> {
        let mut channel = self.open(&Request::Capture(node.to_owned()))?;
        channel.await_answer().map(|()| Frames::new(channel))
    }

    /// The channel closes when the testbed ends.
    pub fn entrance(&self, node: &str) -> Result<(Entrance, Channel), Error> {
        let mut channel = self.open(&Request::Enter(node.to_owned()))?;
        let files = channel.receive_files().map_err(lost)?;
        channel.await_answer::<()>()?;
        let missing = |_| Error::host("the node's namespaces did not all arrive");
        Ok((Entrance(files.try_into().map_err(missing)?), channel))
    }

    /// `manetlab exec` for this testbed, up to the program's name.
    pub fn exec_command(&self, node: &str) -> Command {
        let mut sockets = OsString::from("--sockets=");
        sockets.push(self.registry());
        let mut command = helper::command();
        command.arg("exec").arg(sockets);
        command.args([&format!("--name={}", self.name), "--", node]);
        command
    }

    /// Returns when the testbed's last process has ended, and with it all its namespaces.
    pub fn down(&self, junit: Option<PathBuf>) -> Result<Ending, Error> {
        let mut channel = self.connect()?;
        let server = channel
            .own_peer()
            .and_then(|peer| sys::Watched::open(peer.pid()));
        let junit = junit.map(PathBuf::into_os_string);
        channel.send(&Request::Down { junit }).map_err(lost)?;
        let ending = channel.await_answer()?;
        server.inspect(sys::Watched::await_exit);
        Ok(ending)
    }
}
