//! One node's motion, a leg at a time, whatever moves it.

use std::iter;
use std::sync::Arc;

use super::leg::Leg;
use super::{Layout, Motion, Point, Track, Waypoint};
use crate::node::NodeId;
use crate::units::Time;

/// Waypoints in time order, made as they are asked for.
pub type Waypoints = Box<dyn Iterator<Item = Waypoint> + Send + Sync>;

/// The leg that a node is on, and the waypoints still ahead of it.
pub struct Course {
    /// `None` while the node has no position.
    leg: Option<Leg>,
    ahead: Waypoints,
}

impl Course {
    /// The node's motion if no command ever moved it.
    pub fn new(layout: &Layout, node: NodeId) -> Self {
        Self::along(planned(layout, node))
    }

    /// Starts at rest at the first waypoint.
    pub fn along(mut ahead: Waypoints) -> Self {
        let leg = ahead.next().map(|first| {
            let seconds = first.seconds.min(0.0);
            Leg::between(Waypoint { seconds, ..first }, first)
        });
        Self { leg, ahead }
    }

    pub fn leg(&self) -> Option<&Leg> {
        self.leg.as_ref()
    }

    /// Goes on to the next leg.
    pub fn turn(&mut self) {
        self.leg = self.leg.map(|done| match self.ahead.next() {
            Some(next) => Leg::between(done.to, next),
            None => Leg::rest(done.to),
        });
    }

    /// Goes on to the leg that the node is on at `now`.
    pub fn advance(&mut self, now: Time) {
        let over = |leg: Leg| leg.end() <= now && leg.to.seconds.is_finite();
        while self.leg.is_some_and(over) {
            self.turn();
        }
    }

    /// Drops what was planned and heads for `to`. With no speed or no position, the node jumps.
    pub fn redirect(&mut self, now: Time, to: Point, speed: Option<f64>) {
        self.advance(now);
        let seconds = now.as_secs_f64();
        self.ahead = Box::new(iter::empty());
        self.leg = Some(match (self.leg.map(|leg| leg.corner(now)), speed) {
            (Some(here), Some(speed)) if speed > 0.0 => Leg::between(here, here.travel(to, speed)),
            (Some(here), Some(_)) => Leg::rest(here),
            _ => Leg::rest(Waypoint { seconds, point: to }),
        });
        self.advance(now);
    }
}

impl Waypoint {
    /// The arrival at `point` of a node that leaves here at `speed`.
    pub(super) fn travel(self, point: Point, speed: f64) -> Self {
        let seconds = self.seconds + self.point.distance(point) / speed;
        Self { seconds, point }
    }

    /// The same point, this many seconds later.
    pub(super) fn wait(mut self, seconds: f64) -> Self {
        self.seconds += seconds;
        self
    }
}

fn planned(layout: &Layout, node: NodeId) -> Waypoints {
    let recorded = |track: &Track| !track.waypoints.is_empty();
    match &layout.motion {
        Motion::Tracks(tracks) if tracks.get(node.index()).is_some_and(recorded) => {
            let tracks = Arc::clone(tracks);
            Box::new((0..).map_while(move |at| tracks[node.index()].waypoints.get(at).copied()))
        }
        Motion::Random(area, model) => model.waypoints(*area, layout, node),
        Motion::Tracks(_) | Motion::Still => {
            let (seconds, placed) = (0.0, layout.place_of(node));
            Box::new(placed.map(|point| Waypoint { seconds, point }).into_iter())
        }
    }
}
