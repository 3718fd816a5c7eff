//! Stretches of time, from packets that may come in any order.

use crate::units::Time;

/// From the earliest moment that it was given to the latest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    first: Time,
    last: Time,
}

impl Default for Span {
    fn default() -> Self {
        Self {
            first: Time::MAX,
            last: Time::ZERO,
        }
    }
}

impl Span {
    #[inline]
    pub fn include(&mut self, at: Time) {
        (self.first, self.last) = (self.first.min(at), self.last.max(at));
    }

    pub fn absorb(&mut self, other: Self) {
        (self.first, self.last) = (self.first.min(other.first), self.last.max(other.last));
    }

    #[inline]
    pub fn last(self) -> Option<Time> {
        (self.first <= self.last).then_some(self.last)
    }

    pub fn seconds(self) -> f64 {
        (self.last - self.first).as_secs_f64()
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first.max(other.first) <= self.last.min(other.last)
    }
}

/// The mean length of `sessions`, and how many were under way on average while any was.
pub fn length_and_concurrency(mut sessions: Vec<Span>) -> (Option<f64>, f64) {
    let seconds = |spans: &[Span]| spans.iter().map(|span| span.seconds()).sum::<f64>();
    let (count, total) = (sessions.len() as f64, seconds(&sessions));
    sessions.sort_unstable();
    sessions.dedup_by(|later, earlier| {
        let overlaps = earlier.overlaps(*later);
        if overlaps {
            earlier.absorb(*later);
        }
        overlaps
    });
    let busy = seconds(&sessions);
    let concurrency = if busy > 0.0 { total / busy } else { count };
    ((count > 0.0).then(|| total / count), concurrency)
}
