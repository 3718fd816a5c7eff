//! A scenario as the rest of the program sees it: checked, with every default and name resolved.

use std::net::Ipv4Addr;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::input::Place;
use crate::mobility::{self, Layout};
use crate::node::NodeId;
use crate::traffic::Flow;
use crate::units::Time;
use crate::{medium, routing};

#[derive(Clone, Debug)]
pub struct Scenario {
    /// The file's name without its extension, unless the scenario gives one.
    pub name: String,
    /// The folder that holds the scenario's own files, as an absolute path.
    pub directory: PathBuf,
    /// The nodes, the seed, the end of the run, and every scripted change of links or positions.
    pub layout: Layout,
    /// What an imported file called each node, where that is not its name; by index, or empty.
    pub labels: Vec<Option<String>>,
    /// With every scripted change of profile.
    pub medium: medium::Config,
    pub engine: EngineChoice,
    /// `None` runs no daemon.
    pub routing: Option<routing::Config>,
    pub flows: Vec<Flow>,
    pub processes: Vec<Process>,
    /// In time order. What they do to links is in `layout` and `medium` already.
    pub events: Vec<Event>,
    pub expectations: Vec<Expectation>,
    pub capture: Capture,
    pub fidelity: Fidelity,
    pub reference: Option<Reference>,
    /// What was odd in the input but did not stop it from loading.
    pub warnings: Vec<String>,
}

impl Scenario {
    pub fn node_count(&self) -> usize {
        self.layout.names.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        NodeId::all(self.node_count())
    }

    pub fn name_of(&self, node: NodeId) -> &str {
        &self.layout.names[node.index()]
    }

    pub fn seed(&self) -> u64 {
        self.layout.seed
    }

    pub fn end(&self) -> Time {
        self.layout.end
    }
}

/// Which engine the scenario asks for on the real clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineChoice {
    Auto,
    Kernel,
    User,
}

/// A program that runs in some nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub name: String,
    /// Each node with its command for `sh -c`, placeholders filled in.
    pub commands: Vec<(NodeId, String)>,
    pub start: Time,
    pub exit: Exit,
}

/// How a process is declared to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Running,
    Status(i32),
    Any,
}

/// A verb and its time.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub at: Time,
    /// As the user wrote it.
    pub text: String,
    pub verb: Verb,
}

/// What `do` and `ctl` can say.
#[derive(Clone, Debug, PartialEq)]
pub enum Verb {
    /// `up`, `down`, `partition`, `heal` and `move`.
    Links(mobility::Command),
    Shape(Box<medium::Shape>),
    /// The radio goes off, and the daemon, the processes and the flows stop.
    Crash(NodeId),
    /// All of them start again with no state, and the node rejoins the groups that it was in.
    Restart(NodeId),
    /// The node listens to every flow of the group.
    Join(NodeId, Ipv4Addr),
    Leave(NodeId, Ipv4Addr),
}

impl Verb {
    /// What the verb does to the timeline.
    pub fn link_command(&self) -> Option<mobility::Command> {
        match *self {
            Self::Links(ref command) => Some(command.clone()),
            Self::Crash(node) => Some(mobility::Command::Radio { node, on: false }),
            Self::Restart(node) => Some(mobility::Command::Radio { node, on: true }),
            Self::Shape(_) | Self::Join(..) | Self::Leave(..) => None,
        }
    }
}

/// A comparison of one result with a number.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    /// As the user wrote it.
    pub text: String,
    /// Keys of `results.json`, joined by dots. Only the analysis knows whether they name anything.
    pub path: String,
    pub comparison: Comparison,
    pub wanted: f64,
    /// Counts only packets that were sent in this window.
    pub during: Option<Range<Time>>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    NotEqual,
    AtLeast,
    More,
}

impl Comparison {
    pub fn holds(self, measured: f64, wanted: f64) -> bool {
        match self {
            Self::Less => measured < wanted,
            Self::AtMost => measured <= wanted,
            Self::Equal => measured == wanted,
            Self::NotEqual => measured != wanted,
            Self::AtLeast => measured >= wanted,
            Self::More => measured > wanted,
        }
    }
}

/// What a run keeps besides its results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capture {
    /// The nodes that get a pcap file.
    pub nodes: Vec<NodeId>,
    /// Whether to keep the trace that `analyze` and `explain` read.
    pub trace: bool,
}

/// How far the host may fall behind before a real-clock result is invalid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fidelity {
    /// Work that is done later than this after its time counts as late.
    pub lateness: Duration,
    /// The share of the work that may be late.
    pub late_share: f64,
    /// The share of the frames that the harness itself may lose.
    pub dropped_share: f64,
}

/// Published figures to print beside the run's own table at one node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub source: String,
    pub node: NodeId,
    pub control_kbps: f64,
    pub unwanted_kbps: f64,
    pub data_kbps: f64,
}
