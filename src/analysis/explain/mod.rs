//! Why deliveries were missed, worked out again from a run folder's trace. The types here are the
//! JSON of `manetlab explain`.

mod packet;

use std::path::Path;

use serde::Serialize;

use self::packet::Follower;
pub use self::packet::{How, Packet, Transmission};
use super::results::{LossCause, Losses};
use super::{Analysis, Focus, LossSite, Outage, Results, millis};
use crate::node::NodeId;
use crate::scenario::Scenario;
use crate::trace::{self, Engine, Record, Sink};
use crate::wire::summary::Summary;

const KERNEL_LIMITS: &str = "The kernel engine shows only what was sent and what was heard. Whether \
a frame that was sent but not heard fell to netem's loss, to its limit or to a link that went down \
cannot be known; `--set medium.engine=user` tells them apart.";

#[derive(Debug, Serialize)]
pub struct Explanation {
    pub engine: Engine,
    /// What this engine cannot tell.
    pub limits: Option<&'static str>,
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub total: Account,
    pub receivers: Vec<Receiver>,
    /// The worst first.
    pub places: Vec<Place>,
    /// The longest first.
    pub outages: Vec<Break>,
    /// The packet that was asked for, from each sender that sent one with its number.
    pub packets: Vec<Packet>,
}

#[derive(Debug, Default, Serialize)]
pub struct Account {
    pub owed: u64,
    pub missed: u64,
    pub losses: Losses,
}

#[derive(Debug, Serialize)]
pub struct Receiver {
    pub flow: String,
    pub receiver: String,
    #[serde(flatten)]
    pub account: Account,
}

/// The deliveries of one flow that were missed for one cause at one node.
#[derive(Debug, Serialize)]
pub struct Place {
    pub flow: String,
    pub cause: LossCause,
    pub node: String,
    pub missed: u64,
    pub first_sender: String,
    pub first_packet: u32,
    pub first_sent_s: f64,
    pub last_sent_s: f64,
}

/// A link break on a receiver's route.
#[derive(Debug, Serialize)]
pub struct Break {
    pub flow: String,
    pub receiver: String,
    pub from: String,
    pub to: String,
    pub at_s: f64,
    pub outage_ms: f64,
}

/// Explains the part of a run that `focus` takes in.
pub fn explain(
    scenario: &Scenario,
    folder: &Path,
    focus: Focus,
) -> Result<Explanation, trace::Error> {
    let mut both = Both(Analysis::focused(scenario, focus), Follower::new(focus));
    let outcome = trace::replay(folder, &mut both)?;
    let Both(analysis, follower) = both;
    let (results, details) = analysis.finish(&outcome);
    let (names, receivers) = (Names(scenario), receivers(&results, scenario, focus));
    let packets = details.followed.iter();
    Ok(Explanation {
        engine: results.engine,
        limits: (results.engine == Engine::Kernel).then_some(KERNEL_LIMITS),
        warnings: results.warnings,
        total: total(&receivers),
        receivers,
        places: details.losses.iter().map(|it| names.place(it)).collect(),
        outages: details.outages.iter().map(|it| names.outage(it)).collect(),
        packets: packets.map(|it| follower.packet(it, names)).collect(),
    })
}

struct Both(Analysis, Follower);

impl Sink<Summary> for Both {
    fn record(&mut self, record: &Record<Summary>) {
        self.0.record(record);
        self.1.record(record);
    }
}

fn receivers(results: &Results, scenario: &Scenario, focus: Focus) -> Vec<Receiver> {
    let only = focus.receiver.map(|node| scenario.name_of(node));
    let flows = results.flows.iter().zip(&scenario.flows);
    let flows = flows.filter(|(_, flow)| focus.flow.is_none_or(|index| index == flow.index));
    let pairs = flows.flat_map(|((flow, all), _)| all.receivers.iter().map(move |it| (flow, it)));
    let chosen = pairs.filter(|(_, (name, _))| only.is_none_or(|only| only == *name));
    let receivers = chosen.map(|(flow, (name, found))| Receiver {
        flow: flow.clone(),
        receiver: name.clone(),
        account: Account {
            owed: found.delivery.owed,
            missed: found.delivery.owed - found.delivery.received,
            losses: found.delivery.losses,
        },
    });
    receivers.collect()
}

fn total(receivers: &[Receiver]) -> Account {
    let mut total = Account::default();
    for Receiver { account, .. } in receivers {
        total.owed += account.owed;
        total.missed += account.missed;
        total.losses.add(&account.losses);
    }
    total
}

#[derive(Clone, Copy)]
struct Names<'a>(&'a Scenario);

impl Names<'_> {
    /// A frame may be addressed to a station that the scenario does not have.
    fn node(self, node: NodeId) -> String {
        let name = self.0.layout.names.get(node.index());
        name.map_or_else(|| node.ipv4().to_string(), String::clone)
    }

    fn flow(self, flow: u16) -> String {
        self.0.flows[usize::from(flow)].name.clone()
    }

    fn place(self, site: &LossSite) -> Place {
        let (sender, stamp) = site.first;
        Place {
            flow: self.flow(stamp.flow),
            cause: site.blame.cause,
            node: self.node(site.blame.node),
            missed: site.missed,
            first_sender: self.node(sender),
            first_packet: stamp.sequence,
            first_sent_s: stamp.sent.as_secs_f64(),
            last_sent_s: site.last.as_secs_f64(),
        }
    }

    fn outage(self, outage: &Outage) -> Break {
        Break {
            flow: self.flow(outage.flow),
            receiver: self.node(outage.receiver),
            from: self.node(outage.broken.from),
            to: self.node(outage.broken.to),
            at_s: outage.broken.at.as_secs_f64(),
            outage_ms: millis(outage.length),
        }
    }
}
