//! The description of a network's geometry: listed links, motion and scripted changes.

use std::sync::Arc;

use super::Point;
use super::model::{Area, Model};
use crate::node::NodeId;
use crate::units::Time;

/// Where a node is and how it moves, as a GPS receiver would say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fix {
    /// Metres.
    pub position: Point,
    /// Metres a second.
    pub velocity: Point,
}

/// A point that a node passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    /// Seconds into the run; negative before it starts.
    pub seconds: f64,
    pub point: Point,
}

/// One node's recorded motion.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Track {
    /// In time order. The node moves straight between them, jumps between two at one time, and
    /// rests at the first before it and at the last after it. With none it has no position.
    pub waypoints: Vec<Waypoint>,
    /// The seconds at which it appears and leaves. Outside them it has no links.
    pub present: Option<(f64, f64)>,
}

/// What moves the nodes.
#[derive(Clone, Debug, Default)]
pub enum Motion {
    /// Nothing but `move` commands.
    #[default]
    Still,
    /// A track for each node, by index.
    Tracks(Arc<[Track]>),
    /// A seeded model moves every node.
    Random(Area, Model),
}

/// A change that a scenario scripts or a user types.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Brings up these directed links, each (from, to).
    Up(Vec<(NodeId, NodeId)>),
    /// Takes down these directed links.
    Down(Vec<(NodeId, NodeId)>),
    /// Cuts every link between nodes of different sides.
    Partition(Vec<Vec<NodeId>>),
    Heal,
    /// With no speed, the node jumps.
    Move {
        node: NodeId,
        to: Point,
        speed: Option<f64>,
    },
    /// A node whose radio is off, as after a crash, has no links.
    Radio {
        node: NodeId,
        on: bool,
    },
}

/// Everything that decides who hears whom.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The nodes' names, by index. Random motion is seeded from them.
    pub names: Arc<[String]>,
    /// The directed links that are up at the start whatever the distance, each (from, to).
    pub links: Vec<(NodeId, NodeId)>,
    /// Starting positions given by hand or by a topology file, by index; empty when there are none.
    pub placed: Vec<Option<Point>>,
    pub motion: Motion,
    /// Nodes this near each other, in metres, are linked. With `None`, distance makes no links.
    pub range: Option<f64>,
    /// In time order.
    pub script: Vec<(Time, Command)>,
    pub end: Time,
    pub seed: u64,
}

impl Layout {
    /// Whether it plays until further notice, as in a testbed that stays up.
    pub fn is_endless(&self) -> bool {
        self.end == Time::MAX
    }

    pub(super) fn place_of(&self, node: NodeId) -> Option<Point> {
        self.placed.get(node.index()).copied().flatten()
    }
}
