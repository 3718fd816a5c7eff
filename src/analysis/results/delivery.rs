//! Delivery, which is reported alike for a receiver, for a flow and for a whole run.

use serde::{Deserialize, Serialize};

use crate::trace::Engine;

/// What was owed to some receivers, what they got, and why they missed the rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delivery {
    /// Deliveries owed: one to each receiver that was a member when a datagram was sent.
    pub owed: u64,
    /// Unique deliveries.
    pub received: u64,
    /// Further copies that applications read.
    pub duplicates: u64,
    /// `received` over `owed`.
    pub delivery_ratio: Option<f64>,
    /// The same, owing only receivers with a path from the sender at send time.
    pub reachable_delivery_ratio: Option<f64>,
    /// Missed deliveries over `owed`.
    pub loss_rate: Option<f64>,
    /// Unique UDP payload that arrived between the flow's start and stop; the mean of the receivers.
    pub throughput_kbps: Option<f64>,
    /// From the sender's application to the receiver's.
    pub delay_ms: Delay,
    /// The mean number of hops of a delivery.
    pub hops: Option<f64>,
    /// The mean of a delivery's hops over the fewest possible at send time.
    pub stretch: Option<f64>,
    /// From a break of a link on a receiver's route until its next datagram.
    pub outage_ms: Outages,
    /// The missed deliveries by cause. They add up to `owed` less `received`.
    pub losses: Losses,
}

/// Delays in milliseconds. Percentiles are within 1%.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delay {
    /// The mean.
    pub mean: Option<f64>,
    /// The median.
    pub p50: Option<f64>,
    /// The 99th percentile.
    pub p99: Option<f64>,
    /// The longest.
    pub max: Option<f64>,
}

/// Outages after link breaks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outages {
    /// How many there were.
    pub count: u64,
    /// Their mean length in milliseconds.
    pub mean: Option<f64>,
    /// The longest, in milliseconds.
    pub max: Option<f64>,
}

/// Why a delivery was missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LossCause {
    /// No path led from the sender to the receiver at send time.
    NoPath,
    /// Another transmission overlapped the frame, be it the node's own.
    Collision,
    /// A queue was full.
    QueueOverflow,
    /// A link lost or damaged the frame, or was gone when the frame needed it.
    LinkLoss,
    /// No attempt at a unicast was acknowledged.
    RetriesUsedUp,
    /// A node had the datagram, and the protocol did not pass it on.
    NotRelayed,
    /// The run ended while the frame was on its way.
    InFlight,
    /// The frame was sent and not heard, and the kernel engine does not say why.
    Unknown,
}

impl LossCause {
    pub(crate) const ALL: [Self; 8] = [
        Self::NoPath,
        Self::Collision,
        Self::QueueOverflow,
        Self::LinkLoss,
        Self::RetriesUsedUp,
        Self::NotRelayed,
        Self::InFlight,
        Self::Unknown,
    ];

    /// The user engine reports every fate, so there a frame that has none found its link gone.
    pub(crate) fn on(self, engine: Engine) -> Self {
        match (self, engine) {
            (Self::Unknown, Engine::User) => Self::LinkLoss,
            _ => self,
        }
    }
}

impl std::fmt::Display for LossCause {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::NoPath => "no path existed",
            Self::Collision => "collision",
            Self::QueueOverflow => "queue overflow",
            Self::LinkLoss => "link loss",
            Self::RetriesUsedUp => "retries used up",
            Self::NotRelayed => "heard but not relayed",
            Self::InFlight => "in flight at the end",
            Self::Unknown => "sent but not heard",
        })
    }
}

/// Missed deliveries, a count for each [`LossCause`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Losses {
    /// See [`LossCause::NoPath`].
    pub no_path: u64,
    /// See [`LossCause::Collision`].
    pub collision: u64,
    /// See [`LossCause::QueueOverflow`].
    pub queue_overflow: u64,
    /// See [`LossCause::LinkLoss`].
    pub link_loss: u64,
    /// See [`LossCause::RetriesUsedUp`].
    pub retries_used_up: u64,
    /// See [`LossCause::NotRelayed`].
    pub not_relayed: u64,
    /// See [`LossCause::InFlight`].
    pub in_flight: u64,
    /// See [`LossCause::Unknown`].
    pub unknown: u64,
}

impl Losses {
    /// Each cause that occurred, with its count.
    pub fn iter(&self) -> impl Iterator<Item = (LossCause, u64)> + use<> {
        let mut losses = *self;
        let counts = LossCause::ALL.map(|cause| (cause, *losses.of(cause)));
        counts.into_iter().filter(|&(_, count)| count > 0)
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (cause, count) in other.iter() {
            *self.of(cause) += count;
        }
    }

    pub(crate) fn of(&mut self, cause: LossCause) -> &mut u64 {
        match cause {
            LossCause::NoPath => &mut self.no_path,
            LossCause::Collision => &mut self.collision,
            LossCause::QueueOverflow => &mut self.queue_overflow,
            LossCause::LinkLoss => &mut self.link_loss,
            LossCause::RetriesUsedUp => &mut self.retries_used_up,
            LossCause::NotRelayed => &mut self.not_relayed,
            LossCause::InFlight => &mut self.in_flight,
            LossCause::Unknown => &mut self.unknown,
        }
    }
}
