//! What a server and its clients say to each other. Paths are `OsString`s, which need not be UTF-8.

use std::ffi::OsString;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Error;
use crate::analysis::Results;
use crate::analysis::results::ProcessState;
use crate::scenario::{self, Loaded, Override};
use crate::trace::Engine;
use crate::{analysis, run};

/// A scenario that has not been read yet.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub path: OsString,
    /// Stands in for the file.
    pub text: Option<String>,
    /// Each is `KEY=VALUE`.
    pub overrides: Vec<String>,
}

impl Source {
    /// Reads it, lets `adjust` change it, and then checks its expectations.
    pub fn load(&self, adjust: impl FnOnce(&mut Loaded)) -> Result<Loaded, Error> {
        let overrides = self.overrides.iter().map(|text| text.parse());
        let overrides: Vec<Override> = overrides.collect::<Result<_, _>>().map_err(Error::input)?;
        let path = Path::new(&self.path);
        let mut loaded = match &self.text {
            Some(text) => scenario::parse(path, text, &overrides)?,
            None => run::load(path, &overrides)?,
        };
        adjust(&mut loaded);
        analysis::check(&loaded.scenario)?;
        Ok(loaded)
    }
}

/// What a server is to start.
#[derive(Debug, Serialize, Deserialize)]
pub struct Plan {
    pub source: Source,
    /// The run folder, and whether an earlier run in it is replaced.
    pub out: Option<OsString>,
    pub force: bool,
    pub tenure: Tenure,
}

/// Whose a testbed is, and how long it lasts.
#[derive(Debug, Serialize, Deserialize)]
pub enum Tenure {
    /// In the user's registry until `down`. The name is the scenario's unless one is given.
    Listed { name: Option<String> },
    /// Its launcher's alone, which is sent the [`Ending`]. It goes down when the launcher hangs up,
    /// and if it is `timed`, at the scenario's end.
    Owned { timed: bool },
}

/// The answer to a [`Plan`].
#[derive(Debug, Serialize, Deserialize)]
pub struct Ready {
    pub registry: OsString,
    pub folder: OsString,
    pub status: Status,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// Answered with a [`Status`].
    Status,
    /// Answered with warnings, once the verb is in force.
    Verb(String),
    /// Answered with the report of the node's daemon.
    Tables(String),
    /// Answered with the node's namespaces. The connection then stays open while both ends live.
    Enter(String),
    /// Answered with nothing, and then with the node's frames.
    Capture(String),
    /// Answered with an [`Ending`]. The path of the JUnit file is absolute.
    Down { junit: Option<OsString> },
}

/// How a testbed stands. It is the shape of `status --json`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Status {
    pub name: String,
    pub scenario: String,
    pub pid: u32,
    pub folder: String,
    pub time_s: f64,
    pub engine: Engine,
    pub protocol: String,
    pub nodes: Vec<NodeStatus>,
    /// Each direction that is up.
    pub links: Vec<LinkStatus>,
    pub processes: Vec<ProcessStatus>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct NodeStatus {
    pub name: String,
    pub ipv4: Ipv4Addr,
    pub ipv6: Ipv6Addr,
    pub state: String,
    pub position: Option<[f64; 3]>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct LinkStatus {
    pub from: String,
    pub to: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ProcessStatus {
    pub name: String,
    pub node: String,
    pub state: ProcessState,
    pub status: Option<i32>,
    pub signal: Option<i32>,
}

/// What is left when a testbed has gone down.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ending {
    pub results: Results,
    /// The results as the terminal shows them.
    pub text: String,
    /// A message for each file that could not be written.
    pub unsaved: Vec<String>,
}
