//! Measures how long after its time work is done.

use std::time::Duration;

use hdrhistogram::Histogram;

use crate::trace::Lateness;

/// The lateness of one kind of work.
#[derive(Clone, Debug)]
pub struct Meter {
    micros: Histogram<u64>,
    allowed: Duration,
    late: u64,
    worst: Duration,
}

impl Meter {
    /// Work that is later than `allowed` counts as late.
    pub fn new(allowed: Duration) -> Self {
        Self {
            micros: Histogram::new(2).expect("two significant figures are allowed"),
            allowed,
            late: 0,
            worst: Duration::ZERO,
        }
    }

    /// One piece of work was done this long after its time.
    pub fn note(&mut self, lateness: Duration) {
        self.micros.record(lateness.as_micros() as u64).ok();
        self.late += u64::from(lateness > self.allowed);
        self.note_stall(lateness);
    }

    /// The thread overslept by this much, whether or not work was due.
    pub fn note_stall(&mut self, stall: Duration) {
        self.worst = self.worst.max(stall);
    }

    pub fn add(&mut self, other: &Self) {
        self.micros.add(&other.micros).ok();
        self.late += other.late;
        self.note_stall(other.worst);
    }

    pub fn tally(&self) -> Tally {
        Tally {
            done: self.micros.len(),
            late: self.late,
            worst: self.worst,
        }
    }

    pub fn summary(&self) -> Lateness {
        let max = self.worst.as_micros() as f64 / 1e3;
        let at = |quantile| (self.micros.value_at_quantile(quantile) as f64 / 1e3).min(max);
        Lateness {
            p50: at(0.5),
            p99: at(0.99),
            max,
        }
    }
}

/// What the rule for a valid run needs to know about one kind of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub done: u64,
    pub late: u64,
    pub worst: Duration,
}
