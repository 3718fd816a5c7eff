//! Straight motion at one speed, and when two such motions are within range of each other.

use std::ops::Range;

use super::{Fix, Point, Waypoint};
use crate::units::Time;

/// Distances that differ by less than this many metres are equal: the rest is rounding.
const SLACK: f64 = 1e-6;
/// Nodes whose velocities differ by less than this many metres a second keep their distance.
const SLOWEST: f64 = 1e-7;

/// The way from one waypoint to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    pub from: Waypoint,
    pub to: Waypoint,
    pub velocity: Point,
}

impl Leg {
    pub fn between(from: Waypoint, to: Waypoint) -> Self {
        let seconds = to.seconds - from.seconds;
        let velocity = if seconds > 0.0 {
            (to.point - from.point) / seconds
        } else {
            Point::default()
        };
        Self { from, to, velocity }
    }

    /// Stays at a waypoint for ever.
    pub fn rest(from: Waypoint) -> Self {
        Self::between(from, from.wait(f64::INFINITY))
    }

    pub fn end(&self) -> Time {
        Time::from_secs_f64(self.to.seconds)
    }

    pub fn position(&self, seconds: f64) -> Point {
        if seconds >= self.to.seconds {
            return self.to.point;
        }
        self.from.point + self.velocity * (seconds - self.from.seconds).max(0.0)
    }

    /// Where the leg is at `at`: exactly at its start or end, in the nanosecond of either.
    pub fn corner(&self, at: Time) -> Waypoint {
        let seconds = at.as_secs_f64();
        let point = if at == self.end() {
            self.to.point
        } else if self.from.seconds >= 0.0 && at == Time::from_secs_f64(self.from.seconds) {
            self.from.point
        } else {
            self.position(seconds)
        };
        Waypoint { seconds, point }
    }

    pub fn fix(&self, now: Time) -> Fix {
        Fix {
            position: self.position(now.as_secs_f64()),
            velocity: self.velocity,
        }
    }

    /// When this leg and `other` are at most `range` apart. It holds while both last, and depends
    /// on nothing but the two, so asking again or the other way round never changes a link.
    pub fn contact(&self, other: &Self, range: f64) -> Option<Range<Time>> {
        let gap = |seconds| self.position(seconds) - other.position(seconds);
        let first = self.from.seconds.max(other.from.seconds);
        let (offset, closing) = (gap(first), self.velocity - other.velocity);
        let speed = closing.length();
        if speed < SLOWEST {
            return (offset.length() <= range + SLACK).then_some(Time::ZERO..Time::MAX);
        }
        let until_nearest = -offset.dot(closing) / (speed * speed);
        let miss = (offset + closing * until_nearest).length();
        if miss >= range - SLACK {
            return None;
        }
        let nearest = first + until_nearest;
        let half = ((range - miss) * (range + miss)).sqrt() / speed;
        let (mut enter, mut leave) = (nearest - half, nearest + half);
        // A turn exactly at the range is the crossing, for the legs on both sides of it alike.
        for turn in [first, self.to.seconds.min(other.to.seconds)] {
            if (gap(turn).length() - range).abs() <= SLACK {
                *(if turn < nearest {
                    &mut enter
                } else {
                    &mut leave
                }) = turn;
            }
        }
        Some(Time::from_secs_f64(enter)..Time::from_secs_f64(leave))
    }
}
