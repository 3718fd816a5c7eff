//! A scenario as the rest of the program sees it: checked, with every default and name resolved.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use regex_lite::Regex;
use serde::{Deserialize, Serialize};

use crate::input::{Place, quoted};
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

    /// Every pair that an expectation asks about, once.
    pub fn probes(&self) -> Vec<Probe> {
        let all = self.expectations.iter().flat_map(|each| &each.probes);
        Vec::from_iter(all.copied().collect::<BTreeSet<_>>())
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
    pub files: Vec<NodeFile>,
    pub start: Time,
    /// The places of the processes that must be ready first. They form no circle.
    pub after: Vec<usize>,
    /// A line of output that shows it is ready. With none, it is ready when it exits with status 0.
    pub ready: Option<Pattern>,
    pub exit: Exit,
}

/// A file that is written into a node's working folder before a process starts there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeFile {
    pub node: NodeId,
    pub name: String,
    pub text: String,
}

/// A regular expression for a line of a program's output.
#[derive(Clone, Debug)]
pub struct Pattern(Regex);

impl Pattern {
    pub fn new(text: &str) -> Result<Self, String> {
        let regex = Regex::new(text).map_err(|error| error.to_string());
        let regex =
            regex.and_then(|it| (!text.is_empty()).then_some(it).ok_or("it is empty".into()));
        let refusal = |why| {
            format!(
                "{} will not do as a regular expression: {why}",
                quoted(text)
            )
        };
        regex.map(Self).map_err(refusal)
    }

    pub fn text(&self) -> &str {
        self.0.as_str()
    }

    pub fn matches(&self, line: &[u8]) -> bool {
        self.0.is_match(&String::from_utf8_lossy(
            line.strip_suffix(b"\r").unwrap_or(line),
        ))
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.text() == other.text()
    }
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

/// A comparison of one measure with a number.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    /// As the user wrote it.
    pub text: String,
    /// Keys of `results.json`, joined by dots. Only the analysis knows whether they name anything.
    pub path: String,
    pub measure: Measure,
    /// The pairs that must be probed for it.
    pub probes: Vec<Probe>,
    pub comparison: Comparison,
    pub wanted: f64,
    /// Counts only packets that were sent in this window.
    pub during: Option<Range<Time>>,
    pub place: Place,
}

/// What an expectation compares.
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// The number at its path.
    Number,
    /// How many lines match, of the output at its path, which is `processes.NAME.NODE.output`.
    Lines {
        process: String,
        node: NodeId,
        pattern: Pattern,
    },
    /// The share of its pairs that `can`, or cannot, reach all through `when`, which may be a moment.
    Reach { can: bool, when: Range<Time> },
}

/// One node asks again and again whether another answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Probe {
    pub family: Family,
    pub from: NodeId,
    pub to: NodeId,
}

/// A version of IP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Family {
    Ipv4,
    Ipv6,
}

impl Family {
    /// Its key in the results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Ipv4 => "ipv4",
            Self::Ipv6 => "ipv6",
        }
    }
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
