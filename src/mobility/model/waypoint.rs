//! Random waypoint: go straight to a random point at a random speed, pause, and go again.

use std::iter;

use rand::RngExt;

use super::{Area, Between, starting};
use crate::mobility::course::Waypoints;
use crate::mobility::{Point, Waypoint};
use crate::random::Rng;

/// Speeds from 0 have no steady state but standstill, so the steady state draws none below this.
const SLOWEST_STEADY: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RandomWaypoint {
    /// Metres a second.
    pub speed: Between,
    /// Seconds.
    pub pause: Between,
    /// Starts each node as if it had been moving for ever.
    pub steady_state: bool,
}

impl RandomWaypoint {
    pub(super) fn legs_per_second(self, area: Area) -> f64 {
        let trip = area.diagonal() / 3.0 / self.speed.mean();
        let legs = if self.pause.1 > 0.0 { 2.0 } else { 1.0 };
        legs / (trip + self.pause.mean())
    }

    pub(super) fn waypoints(
        mut self,
        area: Area,
        placed: Option<Point>,
        mut rng: Rng,
    ) -> Waypoints {
        let steady = self.steady_state && self.speed.1 > 0.0;
        if steady {
            self.speed.0 = self.speed.0.max(SLOWEST_STEADY).min(self.speed.1);
        }
        let start = starting(placed.unwrap_or(area.draw(&mut rng)));
        let opening = match placed {
            None if steady => self.steady_opening(area, &mut rng),
            _ => [start; 3],
        };
        let z = start.point.z;
        let target = move |rng: &mut Rng| Point {
            z,
            ..area.draw(rng)
        };
        Box::new(
            opening
                .into_iter()
                .chain(self.trips(opening[2], rng, target)),
        )
    }

    /// The arrival and the departure at each of an endless row of targets.
    pub(super) fn trips(
        self,
        mut here: Waypoint,
        mut rng: Rng,
        target: impl Fn(&mut Rng) -> Point,
    ) -> impl Iterator<Item = Waypoint> {
        let trip = move || {
            let arrival = here.travel(target(&mut rng), self.speed.draw(&mut rng));
            here = arrival.wait(self.pause.draw(&mut rng));
            (self.speed.1 > 0.0).then_some([arrival, here])
        };
        iter::from_fn(trip).flatten()
    }

    /// The start, arrival and departure of the trip that a node is caught in at a random moment.
    ///
    /// Trips and pauses are picked in proportion to how long they last, by rejection, after Le Boudec
    /// and Vojnović, "Perfect Simulation and Stationarity of a Class of Mobility Models".
    fn steady_opening(self, area: Area, rng: &mut Rng) -> [Waypoint; 3] {
        let Between(slowest, fastest) = self.speed;
        let mean_pace = if slowest < fastest {
            (fastest / slowest).ln() / (fastest - slowest)
        } else {
            fastest.recip()
        };
        let paused = self.pause.mean() / (self.pause.mean() + area.diagonal() * mean_pace);
        loop {
            let (from, to) = (area.draw(rng), area.draw(rng));
            if rng.random::<f64>() < paused {
                let pause = Between(self.pause.0.powi(2), self.pause.1.powi(2))
                    .draw(rng)
                    .sqrt();
                let start = starting(from);
                return [start, start, start.wait(pause * rng.random::<f64>())];
            }
            if rng.random::<f64>() * area.diagonal() <= from.distance(to) {
                let start = starting(from + (to - from) * rng.random::<f64>());
                let speed = slowest * (fastest / slowest).powf(rng.random());
                let arrival = start.travel(to, speed);
                return [start, arrival, arrival.wait(self.pause.draw(rng))];
            }
        }
    }
}
