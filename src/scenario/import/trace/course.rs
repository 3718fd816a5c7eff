//! Turns orders to move, given in time order, into waypoints.

use crate::mobility::{Point, Waypoint};
use crate::scenario::import::limits::MAX_SECONDS;

/// A leg is cut off after this many seconds, so that a crawl does not arrive at infinity.
const LONGEST_LEG: f64 = 10.0 * MAX_SECONDS;

/// One node's motion so far. A new order replaces the old one from the point reached.
pub struct Course {
    start: Point,
    waypoints: Vec<Waypoint>,
}

impl Course {
    pub fn resting_at(start: Point) -> Self {
        Self {
            start,
            waypoints: Vec::new(),
        }
    }

    /// Stops the node where it is at `seconds`, and gives that point.
    pub fn stop(&mut self, seconds: f64) -> Point {
        let forgotten = self.waypoints.pop_if(|target| target.seconds > seconds);
        let point = match (self.waypoints.last(), forgotten) {
            (Some(from), Some(to)) => {
                let share = (seconds - from.seconds) / (to.seconds - from.seconds);
                from.point + (to.point - from.point) * share
            }
            (Some(last), None) => last.point,
            (None, _) => self.start,
        };
        self.pass(seconds, point);
        point
    }

    /// Heads for `target`; at speed 0 the node stops where it is.
    pub fn head_for(&mut self, seconds: f64, target: Point, speed: f64) {
        let from = self.stop(seconds);
        if speed == 0.0 {
            return;
        }
        let distance = from.distance(target);
        if distance <= speed * LONGEST_LEG {
            self.pass(seconds + distance / speed, target);
        } else {
            let share = speed * LONGEST_LEG / distance;
            self.pass(seconds + LONGEST_LEG, from + (target - from) * share);
        }
    }

    /// Adds a waypoint, which is no earlier than the last.
    pub fn pass(&mut self, seconds: f64, point: Point) {
        let waypoint = Waypoint { seconds, point };
        if self.waypoints.last() != Some(&waypoint) {
            self.waypoints.push(waypoint);
        }
    }

    pub fn into_waypoints(mut self) -> Vec<Waypoint> {
        if self.waypoints.is_empty() {
            self.pass(0.0, self.start);
        }
        self.waypoints
    }
}
