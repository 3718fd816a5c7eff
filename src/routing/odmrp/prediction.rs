//! Mobility prediction: how long two nodes stay in range if neither turns. Height is ignored.

use std::f64::consts::TAU;
use std::time::Duration;

use crate::mobility::Fix;
use crate::units::Time;
use crate::wire::odmrp::{FOR_EVER, Motion};

const STEPS_A_TURN: f64 = 65_536.0;

/// What a node says of itself in a query.
pub fn motion(fix: Fix, lifetime_ms: u32) -> Motion {
    let Fix { position, velocity } = fix;
    let turns = velocity.y.atan2(velocity.x) / TAU;
    Motion {
        x_cm: (position.x * 100.0).round() as i32,
        y_cm: (position.y * 100.0).round() as i32,
        speed_cm_s: (velocity.x.hypot(velocity.y) * 100.0).round() as u16,
        direction: (turns * STEPS_A_TURN).round() as i32 as u16,
        lifetime_ms,
    }
}

/// The milliseconds left to the route that comes through `theirs` and ends at `ours`.
pub fn route_lifetime(ours: Fix, theirs: Motion, range: f64) -> u32 {
    // Rounded as theirs was, so that nodes in convoy have equal velocities.
    let seconds = link_lifetime(motion(ours, FOR_EVER), theirs, range);
    ((seconds * 1000.0) as u32).min(theirs.lifetime_ms)
}

/// In seconds, with the draft's letters.
fn link_lifetime(i: Motion, j: Motion, range: f64) -> f64 {
    let metres = |from: i32, to: i32| (f64::from(from) - f64::from(to)) / 100.0;
    let (b, d) = (metres(i.x_cm, j.x_cm), metres(i.y_cm, j.y_cm));
    let (vi, vj) = (velocity(i), velocity(j));
    let (a, c) = (vi.0 - vj.0, vi.1 - vj.1);
    let closing = a * a + c * c;
    if closing == 0.0 {
        return f64::INFINITY;
    }
    let root = (closing * range * range - (a * d - b * c).powi(2)).sqrt();
    // The root is NaN for nodes that never come within range, and `max` makes that 0.
    ((root - (a * b + c * d)) / closing).max(0.0)
}

fn velocity(motion: Motion) -> (f64, f64) {
    let (sin, cos) = (f64::from(motion.direction) / STEPS_A_TURN * TAU).sin_cos();
    let speed = f64::from(motion.speed_cm_s) / 100.0;
    (speed * cos, speed * sin)
}

/// When a lifetime that starts at `now` ends.
pub fn end_of(now: Time, lifetime_ms: u32) -> Time {
    match lifetime_ms {
        FOR_EVER => Time::MAX,
        _ => now + Duration::from_millis(lifetime_ms.into()),
    }
}

/// The inverse of [`end_of`].
pub fn lifetime_until(now: Time, end: Time) -> u32 {
    u32::try_from((end - now).as_millis()).unwrap_or(FOR_EVER)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mobility::Point;

    fn fix((x, y): (f64, f64), (east, north): (f64, f64)) -> Fix {
        Fix {
            position: Point::new(x, y, 0.0),
            velocity: Point::new(east, north, 0.0),
        }
    }

    #[test]
    fn nodes_in_convoy_stay_linked_for_ever() {
        let theirs = motion(fix((100.0, 0.0), (3.333, -7.1)), FOR_EVER);
        let ours = fix((0.0, 0.0), (3.333, -7.1));
        assert_eq!(route_lifetime(ours, theirs, 250.0), FOR_EVER);
    }

    #[test]
    fn a_route_lasts_no_longer_than_its_weakest_link() {
        let ours = fix((0.0, 0.0), (0.0, 0.0));
        let leaving = |so_far| motion(fix((150.0, 0.0), (10.0, 0.0)), so_far);
        let lifetimes = [FOR_EVER, 4000].map(|ms| route_lifetime(ours, leaving(ms), 250.0));
        assert_eq!(lifetimes, [10_000, 4000]);
    }

    proptest! {
        #![proptest_config(crate::testing::cases(200))]

        #[test]
        fn a_link_ends_when_its_nodes_are_a_range_apart(
            place in (-170.0..170.0, -170.0..170.0),
            ours in (2.0..20.0, -20.0..20.0),
            theirs in (-20.0..0.0, -20.0..20.0),
        ) {
            let (ours, theirs) = (fix((0.0, 0.0), ours), fix(place, theirs));
            let seconds = f64::from(route_lifetime(ours, motion(theirs, FOR_EVER), 250.0)) / 1000.0;
            let then = |fix: Fix| fix.position + fix.velocity * seconds;
            prop_assert!((then(ours).distance(then(theirs)) - 250.0).abs() < 1.0);
        }
    }
}
