//! AODV's options, and the times that RFC 3561 derives from them.

use std::time::Duration;

use crate::routing::{Key, Kind, Options};

pub const KEYS: &[Key] = &[
    Key {
        name: "hello",
        kind: Kind::Period,
        default: "1s",
        help: "The longest that a node on an active route goes without a broadcast.",
    },
    Key {
        name: "hello_losses",
        kind: Kind::Count(2, 100),
        default: "2",
        help: "The hello intervals of silence after which a link is broken.",
    },
    Key {
        name: "route_timeout",
        kind: Kind::Period,
        default: "3s",
        help: "How long a route outlasts its last use.",
    },
    Key {
        name: "hop_time",
        kind: Kind::Period,
        default: "40ms",
        help: "The time that a search allows for one hop.",
    },
    Key {
        name: "diameter",
        kind: Kind::Count(1, 128),
        default: "35",
        help: "The most hops that a search goes.",
    },
    Key {
        name: "retries",
        kind: Kind::Count(0, 10),
        default: "2",
        help: "How often a search of the whole network is repeated.",
    },
    Key {
        name: "jitter",
        kind: Kind::Delay,
        default: "10ms",
        help: "The most that a node waits before it repeats a broadcast.",
    },
];

/// Allows for congestion in the wait for a ring's replies.
const TIMEOUT_BUFFER: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub hello: Duration,
    pub hello_losses: u32,
    pub route_timeout: Duration,
    pub hop_time: Duration,
    pub diameter: u8,
    pub retries: u32,
    pub jitter: Duration,
}

impl Settings {
    pub fn new(options: &Options) -> Self {
        Self {
            hello: options.duration("hello"),
            hello_losses: options.count("hello_losses"),
            route_timeout: options.duration("route_timeout"),
            hop_time: options.duration("hop_time"),
            diameter: options.count("diameter") as u8,
            retries: options.count("retries"),
            jitter: options.duration("jitter"),
        }
    }

    /// The silence that breaks a link.
    pub fn link_timeout(&self) -> Duration {
        self.hello * self.hello_losses
    }

    /// The time to go `hops` and come back.
    pub fn round_trip(&self, hops: u8) -> Duration {
        self.hop_time * 2 * hops.into()
    }

    /// NET_TRAVERSAL_TIME.
    pub fn net_traversal(&self) -> Duration {
        self.round_trip(self.diameter)
    }

    /// RING_TRAVERSAL_TIME.
    pub fn ring_traversal(&self, ttl: u8) -> Duration {
        self.round_trip(ttl) + self.hop_time * 2 * TIMEOUT_BUFFER
    }

    /// PATH_DISCOVERY_TIME.
    pub fn path_discovery(&self) -> Duration {
        self.net_traversal() * 2
    }

    /// MY_ROUTE_TIMEOUT.
    pub fn own_route_timeout(&self) -> Duration {
        self.route_timeout * 2
    }

    /// DELETE_PERIOD.
    pub fn delete_period(&self) -> Duration {
        self.route_timeout.max(self.hello) * 5
    }
}
