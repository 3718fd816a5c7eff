//! Models that steer by heading and speed, and bounce off the area's edges as light off a mirror.
//!
//! Each node's first interval is cut short at random, so that nodes do not all turn at once.

use std::f64::consts::{PI, TAU};
use std::iter;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Area, Between};
use crate::mobility::course::Waypoints;
use crate::mobility::{Point, Waypoint};
use crate::random::Rng;

/// The standard deviation, in radians, of a Gauss-Markov heading around its mean.
const HEADING_DEVIATION: f64 = PI / 4.0;

/// A new heading and speed after each interval, whatever they were before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RandomDirection {
    /// Metres a second.
    pub speed: Between,
    /// Seconds on one heading; more than 0.
    pub interval: f64,
    /// Seconds of rest before the next.
    pub pause: Between,
}

impl RandomDirection {
    pub(super) fn legs_per_second(self, area: Area) -> f64 {
        (self.interval + self.pause.mean()).recip() + bounces_per_second(area, self.speed)
    }

    pub(super) fn waypoints(self, area: Area, start: Waypoint, mut rng: Rng) -> Waypoints {
        let mut seconds = Between(0.0, self.interval).draw(&mut rng);
        let runs = iter::repeat_with(move || {
            let heading = Between(0.0, TAU).draw(&mut rng);
            let run = Run::new(heading, self.speed.draw(&mut rng), seconds);
            seconds = self.interval;
            [run, Run::new(0.0, 0.0, self.pause.draw(&mut rng))]
        });
        Roamer::waypoints(area, start, self.speed, runs.flatten())
    }
}

/// Heading and speed each drift around a mean, and remember their last value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GaussMarkov {
    /// Metres a second. The mean is the middle, and the ends are two standard deviations from it.
    pub speed: Between,
    /// Seconds between changes; more than 0.
    pub interval: f64,
    /// From 0, no memory, to 1, no change.
    pub alpha: f64,
}

impl GaussMarkov {
    pub(super) fn legs_per_second(self, area: Area) -> f64 {
        self.interval.recip() + bounces_per_second(area, self.speed)
    }

    pub(super) fn waypoints(self, area: Area, start: Waypoint, mut rng: Rng) -> Waypoints {
        let mut seconds = Between(0.0, self.interval).draw(&mut rng);
        let mean_heading = Between(0.0, TAU).draw(&mut rng);
        let Between(slowest, fastest) = self.speed;
        // How far heading and speed are from their means, in standard deviations.
        let mut strays: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
        let fresh = (1.0 - self.alpha.powi(2)).sqrt();
        let runs = iter::repeat_with(move || {
            let heading = mean_heading + strays[0] * HEADING_DEVIATION;
            let speed = self.speed.mean() + strays[1] * (fastest - slowest) / 4.0;
            let run = Run::new(heading, speed.clamp(slowest, fastest), seconds);
            seconds = self.interval;
            strays =
                strays.map(|last| self.alpha * last + fresh * rng.sample::<f64, _>(StandardNormal));
            run
        });
        Roamer::waypoints(area, start, self.speed, runs)
    }
}

fn bounces_per_second(area: Area, speed: Between) -> f64 {
    speed.mean() * (area.width.recip() + area.height.recip())
}

/// A spell at one velocity, as if there were no edges.
#[derive(Clone, Copy, Default)]
struct Run {
    velocity: Point,
    seconds: f64,
}

impl Run {
    fn new(heading: f64, speed: f64, seconds: f64) -> Self {
        let velocity = Point::new(heading.cos(), heading.sin(), 0.0) * speed;
        Self { velocity, seconds }
    }
}

/// Folds runs into an area. A bounce mirrors every later run too, and so a mean heading.
struct Roamer<Runs> {
    area: Area,
    here: Waypoint,
    runs: Runs,
    /// What is left of the present run.
    run: Run,
    /// 1 or -1 for x and for y.
    mirror: [f64; 2],
}

impl<Runs: Iterator<Item = Run> + Send + Sync + 'static> Roamer<Runs> {
    /// A node that starts outside the area takes the shortest way in.
    fn waypoints(area: Area, start: Waypoint, speed: Between, runs: Runs) -> Waypoints {
        if speed.1 == 0.0 {
            return Box::new(iter::once(start));
        }
        let here = start.travel(inside(area, start.point), speed.1);
        let roamer = Self {
            area,
            here,
            runs,
            run: Run::default(),
            mirror: [1.0; 2],
        };
        Box::new([start, here].into_iter().chain(roamer))
    }
}

impl<Runs: Iterator<Item = Run>> Iterator for Roamer<Runs> {
    type Item = Waypoint;

    fn next(&mut self) -> Option<Waypoint> {
        while self.run.seconds <= 0.0 {
            self.run = self.runs.next()?;
        }
        let (at, unfolded) = (self.here.point, self.run.velocity);
        let velocity = Point::new(
            unfolded.x * self.mirror[0],
            unfolded.y * self.mirror[1],
            0.0,
        );
        let edges = [
            until_edge(at.x, velocity.x, self.area.width),
            until_edge(at.y, velocity.y, self.area.height),
        ];
        let seconds = self.run.seconds.min(edges[0]).min(edges[1]);
        for (mirror, edge) in self.mirror.iter_mut().zip(edges) {
            if edge <= seconds {
                *mirror = -*mirror;
            }
        }
        self.run.seconds -= seconds;
        self.here.seconds += seconds;
        self.here.point = inside(self.area, at + velocity * seconds);
        Some(self.here)
    }
}

/// The seconds until a coordinate reaches 0 or `side`.
fn until_edge(at: f64, speed: f64, side: f64) -> f64 {
    let ahead = if speed > 0.0 { side - at } else { at };
    if speed == 0.0 {
        f64::INFINITY
    } else {
        ahead / speed.abs()
    }
}

fn inside(area: Area, point: Point) -> Point {
    Point::new(
        point.x.clamp(0.0, area.width),
        point.y.clamp(0.0, area.height),
        point.z,
    )
}
