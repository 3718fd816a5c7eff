//! The expanding ring search (RFC 3561, 6.4): how far each request of a search goes.

use std::time::Duration;

use super::Settings;

const TTL_START: u8 = 1;
const TTL_INCREMENT: u8 = 2;
const TTL_THRESHOLD: u8 = 7;

/// The attempts that a search has left.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    ttl: u8,
    /// The requests that have gone to the whole network.
    floods: u32,
}

impl Ring {
    /// Starts with the neighbours.
    pub const NEAR: Self = Self {
        ttl: TTL_START,
        floods: 0,
    };
    /// Starts with the whole network.
    pub const WIDE: Self = Self {
        ttl: u8::MAX,
        floods: 0,
    };

    /// Starts a little beyond where the destination last was.
    pub fn beyond(hops: u8) -> Self {
        Self {
            ttl: hops.saturating_add(TTL_INCREMENT),
            floods: 0,
        }
    }

    /// The TTL of the next request and the wait for its replies, or `None` when the search has failed.
    /// `flood_wait` is given the number of earlier requests to the whole network.
    pub fn next(
        &mut self,
        settings: &Settings,
        flood_wait: impl Fn(u32) -> Duration,
    ) -> Option<(u8, Duration)> {
        let Self { ttl, floods } = *self;
        if ttl <= TTL_THRESHOLD && ttl < settings.diameter {
            self.ttl += TTL_INCREMENT;
            return Some((ttl, settings.ring_traversal(ttl)));
        }
        self.floods += 1;
        (floods <= settings.retries).then(|| (settings.diameter, flood_wait(floods)))
    }
}
