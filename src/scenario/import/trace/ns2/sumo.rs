//! Tells SUMO's export from other ns-2 files. Its lines say where a vehicle is, not where it goes.

use super::Script;
use super::statement::Action;
use crate::mobility::{Point, Waypoint};

pub const REMARK: &str = "read as SUMO's export: each `setdest` is where a vehicle is, and a \
                          vehicle has links only from its first `setdest` to its last";

/// SUMO writes in time order, and places a vehicle just before its first `setdest`, which aims at
/// the place itself.
#[derive(Default)]
pub struct Signs {
    contradicted: bool,
    just_placed: Option<usize>,
    /// The first and the latest time so far.
    span: Option<(f64, f64)>,
    late_entry: bool,
}

impl Signs {
    /// Takes in a statement, before it is added to the node's `script`.
    pub fn see(&mut self, node: usize, script: &Script, seconds: Option<f64>, action: Action) {
        match (seconds, action) {
            (None, Action::Set(..)) => self.just_placed = Some(node),
            (_, Action::Appear | Action::Leave) => {}
            (Some(seconds), Action::Head { x, y, third, .. }) if third.is_none() => {
                let (first, latest) = self.span.unwrap_or((seconds, seconds));
                self.span = Some((first, seconds));
                self.contradicted |= seconds < latest;
                let just_placed = self.just_placed.take() == Some(node);
                if script.orders.is_empty() {
                    self.contradicted |= !just_placed || script.start[..2] != [Some(x), Some(y)];
                    self.late_entry |= seconds > first;
                }
            }
            _ => self.contradicted = true,
        }
    }

    /// A short file could show the signs by chance, so a vehicle must also enter late, or else all
    /// must be sampled at a steady rate.
    pub fn are_conclusive(&self, scripts: &[Script]) -> bool {
        let fewest = scripts.iter().map(|script| script.orders.len()).min();
        let most = scripts.iter().map(|script| script.orders.len()).max();
        let enters_late = self.late_entry && most >= Some(2);
        !self.contradicted
            && fewest >= Some(1)
            && (enters_late || (most >= Some(3) && is_steady(scripts)))
    }
}

fn is_steady(scripts: &[Script]) -> bool {
    let pairs = scripts.iter().flat_map(|script| script.orders.windows(2));
    let mut steps = pairs.map(|pair| pair[1].0 - pair[0].0);
    let first = steps.next().unwrap_or(0.0);
    first > 0.0 && steps.all(|step| (step - first).abs() < first / 100.0)
}

pub fn samples(script: &Script) -> Vec<Waypoint> {
    let z = script.starting_point().z;
    let sample = |&(seconds, action): &(f64, Action)| match action {
        Action::Head { x, y, .. } => Some(Waypoint {
            seconds,
            point: Point { x, y, z },
        }),
        _ => None,
    };
    script.orders.iter().filter_map(sample).collect()
}
