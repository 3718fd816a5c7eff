//! Random motion. Each node draws from a stream of its own, named after it, so its path depends on
//! the seed and the model's settings and on nothing else in the scenario.

mod group;
mod roam;
mod waypoint;

use std::iter;

use rand::RngExt;

use super::course::Waypoints;
use super::{Layout, Point, Waypoint};
use crate::node::NodeId;
use crate::random::{self, Rng};
pub use group::Group;
pub use roam::{GaussMarkov, RandomDirection};
pub use waypoint::RandomWaypoint;

/// Numbers from the first to the second, drawn uniformly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Between(pub f64, pub f64);

impl Between {
    /// Never the least of a true range, so that speeds from 0 stop no node for ever.
    fn draw(self, rng: &mut Rng) -> f64 {
        self.1 - rng.random::<f64>() * (self.1 - self.0)
    }

    fn mean(self) -> f64 {
        self.0.midpoint(self.1)
    }
}

/// A rectangle with a corner at the origin, in metres. Both sides are longer than 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub width: f64,
    pub height: f64,
}

impl Area {
    fn draw(self, rng: &mut Rng) -> Point {
        let [x, y] = [self.width, self.height].map(|side| rng.random::<f64>() * side);
        Point::new(x, y, 0.0)
    }

    fn diagonal(self) -> f64 {
        self.width.hypot(self.height)
    }
}

/// How nodes move within their area.
#[derive(Clone, Debug, PartialEq)]
pub enum Model {
    Static,
    RandomWaypoint(RandomWaypoint),
    RandomDirection(RandomDirection),
    GaussMarkov(GaussMarkov),
    Group(Group),
}

impl Model {
    /// About how many legs a node starts in a second.
    pub fn legs_per_second(&self, area: Area) -> f64 {
        match self {
            Self::Static => 0.0,
            Self::RandomWaypoint(model) => model.legs_per_second(area),
            Self::RandomDirection(model) => model.legs_per_second(area),
            Self::GaussMarkov(model) => model.legs_per_second(area),
            Self::Group(model) => model.legs_per_second(area),
        }
    }

    /// A node that has been placed starts there, and keeps that height.
    pub(super) fn waypoints(&self, area: Area, layout: &Layout, node: NodeId) -> Waypoints {
        let mut rng = stream(layout, "node", node);
        let placed = layout.place_of(node);
        let start = starting(placed.unwrap_or(area.draw(&mut rng)));
        match self {
            Self::Static => Box::new(iter::once(start)),
            Self::RandomWaypoint(model) => model.waypoints(area, placed, rng),
            Self::RandomDirection(model) => model.waypoints(area, start, rng),
            Self::GaussMarkov(model) => model.waypoints(area, start, rng),
            Self::Group(model) => model.waypoints(area, layout, node, rng),
        }
    }
}

fn stream(layout: &Layout, role: &str, node: NodeId) -> Rng {
    random::stream(
        layout.seed,
        &["mobility", role, &layout.names[node.index()]],
    )
}

fn starting(point: Point) -> Waypoint {
    let seconds = 0.0;
    Waypoint { seconds, point }
}
