//! What the testbed found out by asking, because an expectation needed it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::scenario::Probe;
use crate::units::Time;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Observed {
    pub answers: Vec<(Probe, Answers)>,
    pub output: Vec<Matches>,
}

/// When one node's probes of another were answered.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answers {
    /// The arrival of the first and the last answer of each stretch with no outage, in time order.
    pub stretches: Vec<(Time, Time)>,
}

impl Answers {
    /// From one probe to the next.
    pub const PERIOD: Duration = Duration::from_millis(100);
    /// A longer silence is an outage; a shorter one is a few lost probes.
    pub const PATIENCE: Duration = Duration::from_millis(550);

    pub fn note(&mut self, now: Time) {
        match self.stretches.last_mut() {
            Some((_, last)) if now - *last <= Self::PATIENCE => *last = now,
            _ => self.stretches.push((now, now)),
        }
    }
}

/// How many lines of a process's output match a pattern.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Matches {
    /// As in the expectation: `processes.NAME.NODE.output`.
    pub path: String,
    pub pattern: String,
    pub lines: u64,
}
