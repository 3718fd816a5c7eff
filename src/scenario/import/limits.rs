//! How much an imported file may hold. Each limit is checked before the memory is spent.

use super::Result;
use super::source::Source;

/// The most there may be of something.
#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    what: &'static str,
}

pub const NODES: Limit = Limit::of(crate::node::MAX_NODES, "nodes");
pub const LINKS: Limit = Limit::of(1_000_000, "links");
pub const EVENTS: Limit = Limit::of(5_000_000, "waypoints and events");
pub const NESTING: Limit = Limit::of(64, "levels of nesting");

/// The largest size of a coordinate, in metres.
pub const MAX_METRES: f64 = 1e9;
/// The largest size of a time, in seconds.
pub const MAX_SECONDS: f64 = 1e13;

impl Limit {
    pub const fn of(most: usize, what: &'static str) -> Self {
        Self { most, what }
    }

    /// Refuses a `count` that is past the limit, pointing at the part `at` of the text.
    pub fn check(self, count: usize, source: Source, at: &str) -> Result<()> {
        if count > self.most {
            return Err(source.error(at, self.refusal()));
        }
        Ok(())
    }

    pub fn refusal(self) -> String {
        format!("the file is past the limit of {} {}", self.most, self.what)
    }
}
