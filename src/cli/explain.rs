//! `manetlab explain`: why packets were lost.

use std::path::PathBuf;

use super::{Failure, Status, output};
use crate::analysis::Focus;
use crate::analysis::explain::{Explanation, explain};
use crate::input::{quoted, suggest};
use crate::node::NodeId;
use crate::report::terminal::explanation::render;
use crate::run;
use crate::scenario::Scenario;

#[derive(clap::Args)]
pub struct Args {
    /// A run folder
    #[arg(value_name = "RUN_DIR")]
    folder: PathBuf,
    /// Only this flow
    #[arg(long, value_name = "NAME")]
    flow: Option<String>,
    /// Only what this node missed; with --packet, only the way to it
    #[arg(long, value_name = "NODE")]
    receiver: Option<String>,
    /// Follow one packet hop by hop; each sender numbers a flow's packets from 0
    #[arg(long, value_name = "NUMBER")]
    packet: Option<u32>,
    /// Whose packet, in a flow with several senders
    #[arg(long, value_name = "NODE", requires = "packet")]
    sender: Option<String>,
    /// Print it all as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status, Failure> {
    let scenario = run::saved_scenario(&args.folder)?;
    let focus = args.focus(&scenario)?;
    let explanation = explain(&scenario, &args.folder, focus).map_err(Failure::input)?;
    args.check_found(&explanation)?;
    explanation.warnings.iter().for_each(output::warn);
    if args.json {
        output::print_json(&explanation)?;
    } else {
        output::print(&render(&explanation, &args.folder))?;
    }
    Ok(Status::Pass)
}

impl Args {
    fn focus(&self, scenario: &Scenario) -> Result<Focus, Failure> {
        let node = |name: &Option<String>| {
            let names = scenario.layout.names.iter().map(String::as_str);
            let place = name.as_ref().map(|name| find("node", name, names));
            Ok::<_, Failure>(place.transpose()?.map(|place| NodeId(place as u32)))
        };
        Ok(Focus {
            flow: self.flow(scenario)?,
            receiver: node(&self.receiver)?,
            sequence: self.packet,
            sender: node(&self.sender)?,
        })
    }

    fn flow(&self, scenario: &Scenario) -> Result<Option<u16>, Failure> {
        let names = scenario.flows.iter().map(|flow| flow.name.as_str());
        match (&self.flow, self.packet, scenario.flows.len()) {
            (Some(name), ..) => Ok(Some(find("flow", name, names)? as u16)),
            (None, None, _) => Ok(None),
            (None, Some(_), 1) => Ok(Some(0)),
            (None, Some(_), count) => Err(Failure::input(format!(
                "--packet needs --flow, since the run has {count} flows"
            ))),
        }
    }

    /// Refuses a receiver or a packet that the run did not have.
    fn check_found(&self, explanation: &Explanation) -> Result<(), Failure> {
        let flow = self.flow.as_deref().map(quoted);
        let cause = match (&self.receiver, self.packet) {
            (Some(node), _) if explanation.receivers.is_empty() => {
                let flow = flow.as_deref().unwrap_or("any flow");
                format!("{} is not a receiver of {flow}", quoted(node))
            }
            (_, Some(number)) if explanation.packets.is_empty() => {
                let sender = self.sender.as_deref().map(quoted);
                let sender = sender.as_deref().unwrap_or("the flow");
                format!("{sender} sent no packet {number}; each sender counts from 0")
            }
            _ => return Ok(()),
        };
        Err(Failure::input(cause))
    }
}

/// The place of `name` among the `known` names of this `kind`.
fn find<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, Failure> {
    known.clone().position(|it| it == name).ok_or_else(|| {
        let advice = suggest(name, known);
        Failure::input(format!("the run has no {kind} {}; {advice}", quoted(name)))
    })
}
