//! DVMRP's options, and the timers that follow from them.

use std::time::Duration;

use crate::routing::{Key, Kind, Options};

pub const KEYS: &[Key] = &[
    Key {
        name: "probe",
        kind: Kind::Period,
        default: "10s",
        help: "How often a node probes for neighbours. One is lost after 3.5 times this.",
    },
    Key {
        name: "report",
        kind: Kind::Period,
        default: "60s",
        help: "How often a node reports all its routes.",
    },
    Key {
        name: "flash",
        kind: Kind::Delay,
        default: "5s",
        help: "The least time between updates of a route that keeps changing.",
    },
    Key {
        name: "reflood",
        kind: Kind::Period,
        default: "7200s",
        help: "How long a prune lasts, after which its branch is flooded again.",
    },
    Key {
        name: "prune_resend",
        kind: Kind::Delay,
        default: "3s",
        help: "The first wait before a prune is repeated while packets keep coming; 0s never repeats it.",
    },
    Key {
        name: "adaptive",
        kind: Kind::Flag,
        default: "true",
        help: "Whether a change of routes sets off grafts and prunes, rather than waiting for the next flood.",
    },
    Key {
        name: "accept",
        kind: Kind::Choice(&["reverse-path", "first-copy"]),
        default: "reverse-path",
        help: "Which copy of a packet a node takes.",
    },
    Key {
        name: "leaves",
        kind: Kind::Choice(&["tables", "acks"]),
        default: "tables",
        help: "How a node finds that it is a leaf: from its neighbours' routes, or because none acknowledges its packets.",
    },
    Key {
        name: "leaf_wait",
        kind: Kind::Period,
        default: "100ms",
        help: "With `leaves = \"acks\"`, how long a node waits for an acknowledgement.",
    },
    Key {
        name: "jitter",
        kind: Kind::Delay,
        default: "10ms",
        help: "The most that a relay waits.",
    },
];

pub struct Settings {
    pub probe: Duration,
    pub report: Duration,
    pub flash: Duration,
    pub reflood: Duration,
    pub prune_resend: Duration,
    pub adaptive: bool,
    pub accepts_first_copy: bool,
    pub uses_acks: bool,
    pub leaf_wait: Duration,
    pub jitter: Duration,
}

impl Settings {
    pub fn new(options: &Options) -> Self {
        Self {
            probe: options.duration("probe"),
            report: options.duration("report"),
            flash: options.duration("flash"),
            reflood: options.duration("reflood"),
            prune_resend: options.duration("prune_resend"),
            adaptive: options.flag("adaptive"),
            accepts_first_copy: options.choice("accept") == "first-copy",
            uses_acks: options.choice("leaves") == "acks",
            leaf_wait: options.duration("leaf_wait"),
            jitter: options.duration("jitter"),
        }
    }

    /// The draft's 35 s with its 10 s probes.
    pub fn neighbour_timeout(&self) -> Duration {
        self.probe.saturating_mul(7) / 2
    }

    /// The draft's 140 s with its 60 s reports. Probes refresh routes too, so it outlasts a neighbour.
    pub fn route_timeout(&self) -> Duration {
        let by_reports = self
            .report
            .saturating_mul(2)
            .saturating_add(Duration::from_secs(20));
        by_reports.max(self.neighbour_timeout())
    }
}
