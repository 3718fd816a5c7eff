//! RFC 3561's limit on the requests, and on the errors, that a node sends in a second.

use std::time::Duration;

use crate::units::Time;

const PER_SECOND: usize = 10;

/// When each of the places in a second is free again, soonest first.
#[derive(Debug, Default)]
pub struct RateLimit([Time; PER_SECOND]);

impl RateLimit {
    /// When the next message may go.
    pub fn free_at(&self) -> Time {
        self.0[0]
    }

    pub fn count(&mut self, now: Time) {
        self.0[0] = now + Duration::from_secs(1);
        self.0.rotate_left(1);
    }
}
