//! The timeline and the models, seen through [`Layout`].

mod geometry;
mod models;
mod properties;
mod rules;

use super::*;
use crate::node::NodeId;
use crate::units::Time;

const RANGE: f64 = 250.0;
const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);
const C: NodeId = NodeId(2);

fn at(seconds: f64) -> Time {
    Time::from_secs_f64(seconds)
}

fn point(x: f64, y: f64) -> Point {
    Point::new(x, y, 0.0)
}

/// Nodes n0, n1 and so on with no links or positions, for 100 s.
fn nodes(count: usize) -> Layout {
    Layout {
        names: (0..count).map(|index| format!("n{index}")).collect(),
        range: Some(RANGE),
        end: at(100.0),
        seed: 1,
        ..Layout::default()
    }
}

/// A track through each (seconds, x, y).
fn track(corners: &[(f64, f64, f64)]) -> Track {
    let waypoint = |&(seconds, x, y): &(f64, f64, f64)| Waypoint {
        seconds,
        point: point(x, y),
    };
    Track {
        waypoints: corners.iter().map(waypoint).collect(),
        present: None,
    }
}

fn tracked(tracks: Vec<Track>) -> Layout {
    let count = tracks.len();
    Layout {
        motion: Motion::Tracks(tracks.into()),
        ..nodes(count)
    }
}

fn jump(node: NodeId, x: f64, y: f64) -> Command {
    let (to, speed) = (point(x, y), None);
    Command::Move { node, to, speed }
}

/// Each (seconds, up) of one directed link.
fn history(layout: &Layout, link: (NodeId, NodeId)) -> Vec<(f64, bool)> {
    let changes = Timeline::new(layout).filter(|change| (change.from, change.to) == link);
    changes
        .map(|change| (change.at.as_secs_f64(), change.up))
        .collect()
}
