//! A layout's script, with its nodes' arrivals and departures, as one flat list of small steps.

use std::ops::Range;

use super::{Command, Layout, Motion, Point};
use crate::node::NodeId;
use crate::units::Time;

/// Part of a [`Command`]. The common ones own no memory, since contact traces have millions.
#[derive(Clone, Debug)]
pub enum Step {
    Link { from: NodeId, to: NodeId, up: bool },
    Partition(Box<[Vec<NodeId>]>),
    Heal,
    Move(NodeId, Box<(Point, Option<f64>)>),
    Radio { node: NodeId, on: bool },
    Presence { node: NodeId, present: bool },
}

impl Step {
    /// Calls `take` with each step of a command.
    pub fn split(command: &Command, mut take: impl FnMut(Self)) {
        match *command {
            Command::Up(ref links) | Command::Down(ref links) => {
                let up = matches!(command, Command::Up(_));
                (links.iter()).for_each(|&(from, to)| take(Self::Link { from, to, up }));
            }
            Command::Partition(ref sides) => take(Self::Partition(sides.as_slice().into())),
            Command::Heal => take(Self::Heal),
            Command::Move { node, to, speed } => take(Self::Move(node, Box::new((to, speed)))),
            Command::Radio { node, on } => take(Self::Radio { node, on }),
        }
    }
}

/// In time order, and in the script's order within an instant.
pub fn steps(layout: &Layout) -> Vec<(Time, Step)> {
    let mut steps = Vec::new();
    for (at, command) in &layout.script {
        Step::split(command, |step| steps.push((*at, step)));
    }
    for node in NodeId::all(layout.names.len()) {
        if let Some(Range { start, end }) = layout.presence(node) {
            let turns = [(Time::ZERO, false), (start, true), (end, false)];
            steps.extend(turns.map(|(at, present)| (at, Step::Presence { node, present })));
        }
    }
    steps.sort_by_key(|step| step.0);
    steps
}

impl Layout {
    /// When a node is there, if its track says that it comes or goes.
    pub(super) fn presence(&self, node: NodeId) -> Option<Range<Time>> {
        let Motion::Tracks(tracks) = &self.motion else {
            return None;
        };
        let (appears, leaves) = tracks.get(node.index())?.present?;
        Some(Time::from_secs_f64(appears)..Time::from_secs_f64(leaves))
    }
}
