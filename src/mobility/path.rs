//! Where nodes go, without the cost of working out their links.

use std::iter;
use std::ops::Range;

use super::course::Course;
use super::{Command, Layout, Point, Waypoint};
use crate::node::NodeId;
use crate::units::Time;

type Move = (Time, Point, Option<f64>);

/// One node's whole motion: its model or track, and every scripted `move`.
pub struct Path {
    course: Course,
    /// Latest first.
    moves: Vec<Move>,
    end: Time,
    /// When the node is there, if it comes or goes.
    pub present: Option<Range<Time>>,
}

impl Layout {
    /// Every node's path, in the order of the nodes.
    pub fn paths(&self) -> impl Iterator<Item = Path> {
        let mut moves = vec![Vec::new(); self.names.len()];
        for (at, command) in self.script.iter().rev() {
            if let Command::Move { node, to, speed } = *command {
                moves[node.index()].push((*at, to, speed));
            }
        }
        let nodes = NodeId::all(self.names.len());
        nodes.zip(moves).map(|(node, moves)| Path {
            course: Course::new(self, node),
            moves,
            end: self.end,
            present: self.presence(node),
        })
    }
}

impl Path {
    /// Where the node is at `at`, unless it is absent or has no position then.
    pub fn position(mut self, at: Time) -> Option<Point> {
        self.advance(at);
        let there = self.present.is_none_or(|present| present.contains(&at));
        Some(self.course.leg().filter(|_| there)?.fix(at).position)
    }

    /// The same motion in a run that ended at `end`.
    pub fn until(self, end: Time) -> Self {
        Self { end, ..self }
    }

    /// Where the node is at each of `times`, which rise, once it has a position.
    pub fn samples(mut self, times: impl Iterator<Item = Time>) -> impl Iterator<Item = Waypoint> {
        times.filter_map(move |at| {
            self.advance(at);
            Some(self.course.leg()?.corner(at))
        })
    }

    /// The corners from time 0, or from when the node first has a position, to the end of the run,
    /// made as they are asked for. It moves straight between them, and jumps between two at one time.
    pub fn waypoints(mut self) -> impl Iterator<Item = Waypoint> {
        let (mut now, mut last) = (Some(Time::ZERO), None);
        let legs = iter::from_fn(move || {
            let from = now?;
            self.advance(from);
            let leg = self.course.leg().copied();
            let next_move = self.moves.last().map_or(Time::MAX, |next| next.0);
            let to = next_move.min(leg.map_or(Time::MAX, |leg| leg.end()));
            now = (to < self.end).then_some(to);
            let ends = [from, to.min(self.end)];
            Some(leg.map(|leg| ends.map(|at| leg.corner(at))))
        });
        let corners = legs.flatten().flatten();
        corners.filter(move |&corner| last.replace(corner) != Some(corner))
    }

    fn advance(&mut self, now: Time) {
        while let Some((at, to, speed)) = self.moves.pop_if(|next| next.0 <= now) {
            self.course.redirect(at, to, speed);
        }
        self.course.advance(now);
    }
}
