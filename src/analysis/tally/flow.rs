//! Adds up what a flow's receivers were owed and got.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::histogram::Histogram;
use crate::analysis::datagrams::{Receipt, Reception, Settlement};
use crate::analysis::results::{Delivery, Losses, Outages};
use crate::analysis::{millis, ratio};
use crate::node::NodeId;
use crate::trace::Engine;
use crate::units::Time;

/// The sums behind a [`Delivery`]. Those of receivers merge into a flow's and a run's.
#[derive(Clone, Debug, Default)]
pub struct Sums {
    owed: u64,
    pub received: u64,
    pub duplicates: u64,
    reachable_owed: u64,
    reachable_received: u64,
    delays: Histogram,
    pub hops: u64,
    /// Deliveries whose hops are known.
    traced: u64,
    stretch: f64,
    /// Deliveries whose stretch is known.
    stretched: u64,
    outages: u64,
    outage_total: Duration,
    outage_max: Duration,
    losses: Losses,
}

impl Sums {
    fn add(&mut self, sent: Time, receipt: &Receipt) {
        let reachable = u64::from(receipt.fewest_hops.is_some());
        self.owed += 1;
        self.reachable_owed += reachable;
        match receipt.reception {
            Reception::Missed(blame) => *self.losses.of(blame.cause) += 1,
            Reception::Got { at, hops } => {
                self.received += 1;
                self.reachable_received += reachable;
                self.delays.add(at - sent);
                self.hops += u64::from(hops);
                self.traced += u64::from(hops > 0);
                if let (1.., Some(fewest)) = (hops, receipt.fewest_hops) {
                    self.stretch += f64::from(hops) / f64::from(fewest);
                    self.stretched += 1;
                }
            }
        }
    }

    pub fn add_outage(&mut self, length: Duration) {
        self.outages += 1;
        self.outage_total += length;
        self.outage_max = self.outage_max.max(length);
    }

    pub fn merge(&mut self, other: &Self) {
        self.owed += other.owed;
        self.received += other.received;
        self.duplicates += other.duplicates;
        self.reachable_owed += other.reachable_owed;
        self.reachable_received += other.reachable_received;
        self.delays.merge(&other.delays);
        self.hops += other.hops;
        self.traced += other.traced;
        self.stretch += other.stretch;
        self.stretched += other.stretched;
        self.outages += other.outages;
        self.outage_total += other.outage_total;
        self.outage_max = self.outage_max.max(other.outage_max);
        self.losses.add(&other.losses);
    }

    pub fn delivery(&self, throughput_kbps: Option<f64>, engine: Engine) -> Delivery {
        let mut losses = Losses::default();
        (self.losses.iter()).for_each(|(cause, count)| *losses.of(cause.on(engine)) += count);
        let outage = |length: f64| (self.outages > 0).then_some(length);
        Delivery {
            owed: self.owed,
            received: self.received,
            duplicates: self.duplicates,
            delivery_ratio: ratio(self.received, self.owed),
            reachable_delivery_ratio: ratio(self.reachable_received, self.reachable_owed),
            loss_rate: ratio(self.owed - self.received, self.owed),
            throughput_kbps,
            delay_ms: self.delays.delay(),
            hops: ratio(self.hops, self.traced),
            stretch: (self.stretched > 0).then(|| self.stretch / self.stretched as f64),
            outage_ms: Outages {
                count: self.outages,
                mean: outage(millis(self.outage_total) / self.outages as f64),
                max: outage(millis(self.outage_max)),
            },
            losses,
        }
    }
}

/// The first and the last of some times.
#[derive(Clone, Copy, Debug, Default)]
struct Extent(Option<(Time, Time)>);

impl Extent {
    fn include(&mut self, time: Time) {
        let (first, last) = self.0.unwrap_or((time, time));
        self.0 = Some((first.min(time), last.max(time)));
    }
}

#[derive(Clone, Debug, Default)]
pub struct ReceiverTally {
    pub sums: Sums,
    /// Unique datagrams that arrived between the flow's start and stop.
    pub timely: u64,
    /// Forgotten when it leaves the group, since the time away is no gap.
    pub last_arrival: Option<Time>,
    longest_gap: Duration,
    /// The send times of what it was owed, and of what it got.
    owed: Extent,
    got: Extent,
}

impl ReceiverTally {
    /// Takes a first copy, in the order of arrival.
    pub fn arrive(&mut self, at: Time, timely: bool) {
        self.timely += u64::from(timely);
        if let Some(previous) = self.last_arrival.replace(at) {
            self.longest_gap = self.longest_gap.max(at - previous);
        }
    }

    /// Datagrams missed before the first arrival and after the last make gaps too.
    pub fn longest_gap(&self) -> Option<Duration> {
        let ((first_owed, last_owed), (first_got, last_got)) = self.owed.0.zip(self.got.0)?;
        Some((self.longest_gap.max(first_got - first_owed)).max(last_owed - last_got))
    }
}

#[derive(Clone, Debug, Default)]
pub struct FlowTally {
    pub sent: u64,
    pub receivers: FxHashMap<NodeId, ReceiverTally>,
    pub distribution_delays: Histogram,
    first_sent: Option<Time>,
    last_arrival: Option<Time>,
}

impl FlowTally {
    pub fn receiver(&mut self, node: NodeId) -> &mut ReceiverTally {
        self.receivers.entry(node).or_default()
    }

    pub fn settle(&mut self, settlement: &Settlement) {
        let sent = settlement.stamp.sent;
        let (mut slowest, mut reached_all) = (None, true);
        for receipt in &settlement.receipts {
            let receiver = self.receiver(receipt.receiver);
            receiver.sums.add(sent, receipt);
            receiver.owed.include(sent);
            match receipt.reception {
                Reception::Missed(_) => reached_all = false,
                Reception::Got { at, .. } => {
                    receiver.got.include(sent);
                    slowest = slowest.max(Some(at));
                }
            }
        }
        self.sent += 1;
        self.first_sent.get_or_insert(sent);
        self.last_arrival = self.last_arrival.max(slowest);
        if let Some(at) = slowest.filter(|_| reached_all) {
            self.distribution_delays.add(at - sent);
        }
    }

    pub fn batch_time(&self) -> Option<Duration> {
        Some(self.last_arrival? - self.first_sent?)
    }
}
