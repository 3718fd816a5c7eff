//! Knows the links and positions of the moment, by playing the same timeline as the engine.

use std::collections::BTreeSet;

use super::Site;
use crate::analysis::results::ProcessState;
use crate::live::message::{LinkStatus, NodeStatus, ProcessStatus, Status};
use crate::mobility::{Command, Layout, LinkChange, Point, Timeline};
use crate::node::NodeId;
use crate::routing::Config;
use crate::testbed::{Power, Testbed};
use crate::trace::ProcessEnd;
use crate::units::Time;

pub struct Survey {
    timeline: Timeline,
    /// Each is (from, to).
    links: BTreeSet<(NodeId, NodeId)>,
}

impl Survey {
    pub fn new(layout: &Layout) -> Self {
        Self {
            timeline: Timeline::new(layout),
            links: BTreeSet::new(),
        }
    }

    pub fn advance(&mut self, now: Time) {
        while let Some(LinkChange { from, to, up, .. }) = self.timeline.poll(now) {
            match up {
                true => self.links.insert((from, to)),
                false => self.links.remove(&(from, to)),
            };
        }
    }

    pub fn apply(&mut self, now: Time, command: &Command) {
        self.timeline.apply(now, command);
    }

    pub fn status(&mut self, site: &Site, testbed: &Testbed<'_>) -> Status {
        let (scenario, now) = (&site.loaded.scenario, testbed.clock.now());
        self.advance(now);
        let name = |node| scenario.name_of(node).to_owned();
        let link = |&(from, to)| LinkStatus {
            from: name(from),
            to: name(to),
        };
        let program = |(program, node, end)| process(program, name(node), end);
        Status {
            name: site.claim.name.clone(),
            scenario: scenario.name.clone(),
            pid: site.pid,
            folder: site.folder.display().to_string(),
            time_s: now.as_secs_f64(),
            engine: testbed.engine(),
            protocol: scenario
                .routing
                .as_ref()
                .map_or("none", Config::name)
                .into(),
            nodes: scenario
                .nodes()
                .map(|id| self.node(id, now, testbed))
                .collect(),
            links: self.links.iter().map(link).collect(),
            processes: testbed.programs().map(program).collect(),
        }
    }

    fn node(&self, id: NodeId, now: Time, testbed: &Testbed<'_>) -> NodeStatus {
        let state = match testbed.power(id) {
            Power::Up => "up",
            Power::Crashed => "crashed",
            Power::Booting => "booting",
        };
        let position = self.timeline.fix(id, now).map(|fix| fix.position);
        NodeStatus {
            name: testbed.nodes.name(id).to_owned(),
            ipv4: id.ipv4(),
            ipv6: id.ipv6(),
            state: state.to_owned(),
            position: position.map(|Point { x, y, z }| [x, y, z]),
        }
    }
}

fn process(name: &str, node: String, end: ProcessEnd) -> ProcessStatus {
    let (state, status, signal) = ProcessState::of(end);
    ProcessStatus {
        name: name.to_owned(),
        node,
        state,
        status,
        signal,
    }
}
