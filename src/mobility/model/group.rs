//! Reference point group mobility: a group's centre moves by random waypoint, and each member
//! wanders around it.
//!
//! Every member works out the centre's path for itself, from the stream of the group's first member.

use std::f64::consts::TAU;
use std::iter;
use std::sync::Arc;

use rand::RngExt;

use super::{Area, Between, RandomWaypoint, starting, stream};
use crate::mobility::course::{Course, Waypoints};
use crate::mobility::{Layout, Point, Waypoint};
use crate::node::NodeId;
use crate::random::Rng;

/// The members' speeds around the centre, as a share of the centre's own.
const WANDERING_SPEED: f64 = 0.5;

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// How the centres move.
    pub centre: RandomWaypoint,
    /// The most metres between a member and its centre.
    pub spread: f64,
    /// The first member of each node's group, by index.
    pub leaders: Arc<[NodeId]>,
}

impl Group {
    pub(super) fn legs_per_second(&self, area: Area) -> f64 {
        let margin = self.margin(area);
        let (width, height) = (2.0 * margin.x, 2.0 * margin.y);
        let wandering = self.wandering().legs_per_second(Area { width, height });
        let wandering = if self.spread > 0.0 { wandering } else { 0.0 };
        self.centre.legs_per_second(self.inner(area)) + wandering
    }

    pub(super) fn waypoints(
        &self,
        area: Area,
        layout: &Layout,
        node: NodeId,
        mut rng: Rng,
    ) -> Waypoints {
        let (margin, leader) = (self.margin(area), self.leaders[node.index()]);
        let centre_start = layout.place_of(leader).map(|place| place - margin);
        let centre = self.centre.waypoints(
            self.inner(area),
            centre_start,
            stream(layout, "group", leader),
        );
        let centre = Course::along(Box::new(centre.map(move |corner| Waypoint {
            point: corner.point + margin,
            ..corner
        })));
        let placed = layout.place_of(node).zip(centre.leg());
        let offset = placed.map(|(place, leg)| place - leg.from.point);
        let start = starting(offset.unwrap_or(in_ellipse(margin, 0.0, &mut rng)));
        let target = move |rng: &mut Rng| in_ellipse(margin, start.point.z, rng);
        let trips = self.wandering().trips(start, rng, target);
        // With no spread, the first trip ends at the centre and there is nowhere else to go.
        let trips = trips.take(if self.spread > 0.0 { usize::MAX } else { 1 });
        Box::new(sum([
            centre,
            Course::along(Box::new(iter::once(start).chain(trips))),
        ]))
    }

    fn wandering(&self) -> RandomWaypoint {
        let speed = self.centre.speed.mean() * WANDERING_SPEED;
        RandomWaypoint {
            speed: Between(speed, speed),
            pause: Between(0.0, 0.0),
            steady_state: false,
        }
    }

    /// How far the centre keeps from the edges, so that no member crosses them. In a narrow area
    /// the group is squeezed, to leave the centre half of it.
    fn margin(&self, area: Area) -> Point {
        let [x, y] = [area.width, area.height].map(|side| self.spread.min(side / 4.0));
        Point::new(x, y, 0.0)
    }

    fn inner(&self, area: Area) -> Area {
        let margin = self.margin(area);
        Area {
            width: area.width - 2.0 * margin.x,
            height: area.height - 2.0 * margin.y,
        }
    }
}

fn in_ellipse(radii: Point, z: f64, rng: &mut Rng) -> Point {
    let (angle, out) = (Between(0.0, TAU).draw(rng), rng.random::<f64>().sqrt());
    Point::new(radii.x * out * angle.cos(), radii.y * out * angle.sin(), z)
}

/// Two motions added together, with a corner wherever either has one.
fn sum(mut parts: [Course; 2]) -> impl Iterator<Item = Waypoint> {
    iter::from_fn(move || {
        let [a, b] = [*parts[0].leg()?, *parts[1].leg()?];
        let seconds = a.to.seconds.min(b.to.seconds);
        parts[usize::from(b.to.seconds < a.to.seconds)].turn();
        let point = a.position(seconds) + b.position(seconds);
        seconds.is_finite().then_some(Waypoint { seconds, point })
    })
}
