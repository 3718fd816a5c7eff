//! ODMRP's options.

use std::time::Duration;

use crate::routing::{Key, Kind, Options};

pub const KEYS: &[Key] = &[
    Key {
        name: "refresh",
        kind: Kind::Period,
        default: "1s",
        help: "How often a source floods a query while it sends.",
    },
    Key {
        name: "timeout",
        kind: Kind::Period,
        default: "5s",
        help: "How long a node forwards after the last reply that named it; 3 to 5 times `refresh`.",
    },
    Key {
        name: "jitter",
        kind: Kind::Delay,
        default: "10ms",
        help: "The most that a relay waits.",
    },
    Key {
        name: "ack_timeout",
        kind: Kind::Period,
        default: "75ms",
        help: "How long a reply waits for its acknowledgement.",
    },
    Key {
        name: "reply_tries",
        kind: Kind::Count(0, 16),
        default: "3",
        help: "How often a reply is sent before neighbours are asked for another route; 0 sends it once and expects no acknowledgement.",
    },
    Key {
        name: "prediction",
        kind: Kind::Flag,
        default: "false",
        help: "Whether members choose the route that will last longest, and sources refresh before it breaks.",
    },
    Key {
        name: "min_refresh",
        kind: Kind::Period,
        default: "400ms",
        help: "With prediction, the least time between two queries.",
    },
    Key {
        name: "route_wait",
        kind: Kind::Delay,
        default: "50ms",
        help: "With prediction, how long a member compares copies of a query.",
    },
    Key {
        name: "range",
        kind: Kind::Distance,
        default: "250m",
        help: "How far a radio reaches. A scenario gives the medium's range.",
    },
];

pub struct Settings {
    pub refresh: Duration,
    pub timeout: Duration,
    pub jitter: Duration,
    pub ack_timeout: Duration,
    pub reply_tries: u32,
    pub prediction: bool,
    pub min_refresh: Duration,
    pub route_wait: Duration,
    pub range: f64,
}

impl Settings {
    pub fn new(options: &Options) -> Self {
        Self {
            refresh: options.duration("refresh"),
            timeout: options.duration("timeout"),
            jitter: options.duration("jitter"),
            ack_timeout: options.duration("ack_timeout"),
            reply_tries: options.count("reply_tries"),
            prediction: options.flag("prediction"),
            min_refresh: options.duration("min_refresh"),
            route_wait: options.duration("route_wait"),
            range: options.amount("range"),
        }
    }
}
