//! The results of a run, in the shape of `results.json`. `docs/metrics.md` defines each figure.
//!
//! A figure with no sample behind it is `None`, and `null` in JSON.

mod by_name;
mod delivery;
mod table;

use serde::{Deserialize, Serialize};

pub use self::by_name::ByName;
pub use self::delivery::{Delay, Delivery, LossCause, Losses, Outages};
pub use self::table::{Counts, Table};
use crate::trace::{Clock, Engine, Host, ProcessEnd};

/// The version of the shape of `results.json`.
pub const FORMAT: u32 = 1;

/// Everything that a run measured. Only `host` differs between two virtual runs with one seed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of this shape. Fields may be added within a version.
    pub format: u32,
    /// The scenario's name.
    pub scenario: String,
    /// The seed of all randomness in the run.
    pub seed: u64,
    /// Which time the run kept.
    pub clock: Clock,
    /// What carried the frames.
    pub engine: Engine,
    /// The conclusion.
    pub verdict: Verdict,
    /// Whether the run was stopped before its end. Such a run never passes.
    pub interrupted: bool,
    /// Why the verdict is `invalid`, each reason with advice.
    pub invalid: Vec<String>,
    /// What was odd but does not change the verdict.
    pub warnings: Vec<String>,
    /// How long the run lasted, in seconds of its own time.
    pub duration_s: f64,
    /// Delivery over all flows and receivers.
    #[serde(flatten)]
    pub delivery: Delivery,
    /// Data frames that all nodes sent or relayed.
    pub data_tx: u64,
    /// Control frames that all nodes sent.
    pub control_tx: u64,
    /// `data_tx` for each unique delivery.
    pub data_tx_per_delivery: Option<f64>,
    /// `control_tx` for each unique delivery.
    pub control_tx_per_delivery: Option<f64>,
    /// Data and control frames for each unique delivery.
    pub tx_per_delivery: Option<f64>,
    /// Control bits sent, as a share of what one channel carries in the same time.
    pub control_share: Option<f64>,
    /// How well transmissions were shared between receivers.
    pub multicast_efficiency: Efficiency,
    /// How many nodes relayed data in a second.
    pub forwarding_group: ForwardingGroup,
    /// The mean size of a daemon's tables at the end of the run, in bytes.
    pub storage_bytes: Option<f64>,
    /// Frames that found a queue full.
    pub queue_drops: u64,
    /// Pairs of nodes whose link came up or went down after time 0.
    pub link_changes: u64,
    /// Each flow, by name.
    pub flows: ByName<FlowResults>,
    /// Each node, by name.
    pub nodes: ByName<NodeResults>,
    /// How each process ended, by its name and then by node.
    pub processes: ByName<ByName<ProcessResults>>,
    /// The pairs that expectations had probed: by `ipv4` or `ipv6`, then source, then target.
    #[serde(default, skip_serializing_if = "ByName::is_empty")]
    pub reach: ByName<ByName<ByName<ReachResults>>>,
    /// The scenario's expectations, in its order.
    pub expectations: Vec<ExpectationResult>,
    /// How the host did.
    pub host: Host,
}

/// The conclusion of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every expectation held, and every process ended as declared.
    Pass,
    /// One did not, or the run was interrupted.
    Fail,
    /// The host could not keep up, so the figures say nothing about the network.
    Invalid,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Invalid => "invalid",
        })
    }
}

/// The two published definitions of multicast efficiency.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Efficiency {
    /// The hops of all deliveries, over the transmissions of the flows' datagrams.
    pub fgmp: Option<f64>,
    /// The hops of all deliveries, over the nodes besides the source on the routes that they took.
    pub affinity: Option<f64>,
}

/// The number of nodes that relayed data, over the seconds in which any data frame was sent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ForwardingGroup {
    /// In the mean second.
    pub mean: Option<f64>,
    /// In the busiest second.
    pub max: Option<u64>,
}

/// One flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FlowResults {
    /// Datagrams that its senders sent. A unicast flow's copies to several receivers count once.
    pub sent: u64,
    /// Delivery over all its receivers.
    #[serde(flatten)]
    pub delivery: Delivery,
    /// The time until the last receiver had a datagram, over the datagrams that reached them all.
    pub distribution_delay_ms: Delay,
    /// Seconds from the first datagram's sending to the last unique delivery.
    pub batch_time_s: Option<f64>,
    /// Each receiver, by name.
    pub receivers: ByName<ReceiverResults>,
}

/// One receiver of a flow, as its application saw it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReceiverResults {
    /// Delivery from all the flow's senders.
    #[serde(flatten)]
    pub delivery: Delivery,
    /// The longest time without a new datagram while it was owed some.
    pub longest_gap_ms: Option<f64>,
}

/// One node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeResults {
    /// Data frames sent or relayed. A datagram that rides on a control message counts as control.
    pub data_tx: u64,
    /// The part of `data_tx` that other nodes originated.
    pub relayed: u64,
    /// Control frames sent.
    pub control_tx: u64,
    /// Frames dropped by its radio's queue, or by the `limit` of a link towards it.
    pub queue_drops: u64,
    /// Seconds that its radio transmitted. Only the `wifi` model has airtime.
    pub airtime_s: Option<f64>,
    /// What it sent and heard while flows were active.
    pub table: Table,
    /// Packets that its daemon could not parse.
    pub malformed: Option<u64>,
    /// The size of its daemon's tables at the end of the run, in bytes.
    pub storage_bytes: Option<u64>,
    /// The number of entries in each of those tables, by name.
    pub entries: ByName<u64>,
}

/// One process in one node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProcessResults {
    /// Where it stood at the end of the run.
    pub state: ProcessState,
    /// Its exit status, if it exited.
    pub status: Option<i32>,
    /// The signal that killed it, if one did.
    pub signal: Option<i32>,
    /// When it ended, in seconds.
    pub ended_s: Option<f64>,
    /// How it ended otherwise than declared, if it did.
    pub failure: Option<String>,
    /// The last lines of its log, if it failed.
    pub log_tail: String,
}

/// Where a process stood at the end of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProcessState {
    /// Its time never came.
    NotStarted,
    /// It was still running.
    Running,
    /// It had exited with a status.
    Exited,
    /// A signal had killed it.
    Killed,
    /// Its node had crashed.
    Crashed,
}

impl ProcessState {
    /// With the exit status and the signal.
    pub(crate) fn of(end: ProcessEnd) -> (Self, Option<i32>, Option<i32>) {
        match end {
            ProcessEnd::NotStarted => (Self::NotStarted, None, None),
            ProcessEnd::Running => (Self::Running, None, None),
            ProcessEnd::Status(status) => (Self::Exited, Some(status), None),
            ProcessEnd::Signal(signal) => (Self::Killed, None, Some(signal)),
            ProcessEnd::Crashed => (Self::Crashed, None, None),
        }
    }
}

/// Probed pairs, by version of IP, source and target.
pub type Reach = ByName<ByName<ByName<ReachResults>>>;

/// Whether one node's probes of another were answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReachResults {
    /// Seconds until the last outage ended, from the event before that or from a window's start.
    pub converged_s: Option<f64>,
    /// The longest outage, in seconds.
    pub longest_outage_s: Option<f64>,
    /// The share of the time that was no outage.
    pub reachable_ratio: Option<f64>,
}

/// One expectation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExpectationResult {
    /// As the scenario wrote it.
    pub that: String,
    /// Its window, such as `12s..28s`.
    pub during: Option<String>,
    /// What was measured.
    pub value: Option<f64>,
    /// What happened instead, where the value alone does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// Whether it held. With no value it does not.
    pub held: bool,
}
