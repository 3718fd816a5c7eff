//! One netem queue, which does to a frame what Linux's does, in the same order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use rand::RngExt;

use super::chance::{Correlated, Losses, jittered};
use super::damage::{flip_bit, mark_congestion};
use crate::medium::outbox::Outbox;
use crate::medium::profile::{Rate, Slot, SlotSpacing};
use crate::medium::{Cause, Fate, Profile};
use crate::node::NodeId;
use crate::random::Rng;
use crate::units::Time;
use crate::wire::Frame;

const DEFAULT_LIMIT: u32 = 1000;

struct Passing {
    frame: Frame,
    /// What arrives, when that is not what was sent.
    altered: Option<Bytes>,
    corrupted: bool,
}

/// The next or present chance to send, and what may still go in it.
#[derive(Default)]
struct Opening {
    at: Time,
    packets: u64,
    bytes: u64,
}

pub struct Queue {
    receiver: NodeId,
    profile: Arc<Profile>,
    rng: Rng,
    losses: Losses,
    delay: Correlated,
    duplicate: Correlated,
    corrupt: Correlated,
    reorder: Correlated,
    delayed_in_a_row: u32,
    opening: Opening,
    /// By the time at which each is due.
    waiting: VecDeque<(Time, Passing)>,
}

impl Queue {
    pub fn new(receiver: NodeId, profile: Arc<Profile>, mut rng: Rng) -> Self {
        Self {
            receiver,
            profile,
            losses: Losses::new(&mut rng),
            delay: Correlated::new(&mut rng),
            duplicate: Correlated::new(&mut rng),
            corrupt: Correlated::new(&mut rng),
            reorder: Correlated::new(&mut rng),
            rng,
            delayed_in_a_row: 0,
            opening: Opening::default(),
            waiting: VecDeque::new(),
        }
    }

    /// As `tc qdisc change`: frames that wait keep their times.
    pub fn change(&mut self, profile: Arc<Profile>, rng: Rng) {
        let waiting = std::mem::take(&mut self.waiting);
        *self = Self {
            waiting,
            ..Self::new(self.receiver, profile, rng)
        };
    }

    /// Takes a frame in; [`Self::release`] must follow.
    pub fn offer(&mut self, now: Time, frame: &Frame, out: &mut Outbox) {
        let doubled = self
            .duplicate
            .happens(self.profile.duplicate, &mut self.rng);
        if !doubled {
            return self.offer_once(now, frame, out);
        }
        // A loss cancels the duplicate; a duplicate that is made draws a loss of its own.
        let survivor = self.survivor(frame);
        if survivor.is_some() {
            self.offer_once(now, frame, out);
        }
        let passing = survivor.unwrap_or_else(|| Passing::intact(frame));
        self.admit(now, passing, out);
    }

    fn offer_once(&mut self, now: Time, frame: &Frame, out: &mut Outbox) {
        match self.survivor(frame) {
            Some(passing) => self.admit(now, passing, out),
            None => out.lost(now, self.receiver, frame, Cause::LinkLoss),
        }
    }

    fn survivor(&mut self, frame: &Frame) -> Option<Passing> {
        let model = self.profile.loss;
        if !model.is_some_and(|model| self.losses.loses(model, &mut self.rng)) {
            return Some(Passing::intact(frame));
        }
        let marked = self.profile.ecn.then(|| mark_congestion(frame.bytes()))??;
        Some(Passing {
            altered: Some(marked),
            ..Passing::intact(frame)
        })
    }

    fn admit(&mut self, now: Time, mut passing: Passing, out: &mut Outbox) {
        if self.corrupt.happens(self.profile.corrupt, &mut self.rng) {
            let bytes = passing.altered.as_ref().unwrap_or(passing.frame.bytes());
            passing.altered = Some(flip_bit(bytes, &mut self.rng));
            passing.corrupted = true;
        }
        if self.waiting.len() >= self.profile.limit.unwrap_or(DEFAULT_LIMIT) as usize {
            out.lost(now, self.receiver, &passing.frame, Cause::QueueOverflow);
        } else if self.overtakes() {
            passing.arrive(now, self.receiver, out);
        } else {
            let due = self.due(now, passing.frame.bytes().len());
            let place = self.waiting.partition_point(|(other, _)| *other <= due);
            self.waiting.insert(place, (due, passing));
        }
    }

    fn overtakes(&mut self) -> bool {
        let run = self.delayed_in_a_row.saturating_add(1);
        let overtakes =
            run >= self.profile.gap && self.reorder.happens(self.profile.reorder, &mut self.rng);
        self.delayed_in_a_row = if overtakes { 0 } else { run };
        overtakes
    }

    fn due(&mut self, now: Time, length: usize) -> Time {
        let profile = &self.profile;
        let draw = self.delay.draw(profile.delay_correlation, &mut self.rng);
        let delayed = now + jittered(profile.delay, profile.jitter, profile.distribution, draw);
        let Some(rate) = profile.rate else {
            return delayed;
        };
        let wire_free = self.waiting.back().map_or(now, |(due, _)| *due);
        delayed.max(wire_free) + time_on_wire(rate, length)
    }

    /// Delivers what is due, and says when to do so again.
    pub fn release(&mut self, now: Time, out: &mut Outbox) -> Option<Time> {
        loop {
            let due = self.waiting.front()?.0;
            if self.opening.at < due || self.opening.packets == 0 {
                self.next_opening(now);
            }
            let wake = due.max(self.opening.at);
            if wake > now {
                return Some(wake);
            }
            let (_, passing) = self.waiting.pop_front()?;
            self.use_opening(now, passing.frame.bytes().len());
            passing.arrive(now, self.receiver, out);
        }
    }

    fn use_opening(&mut self, now: Time, length: usize) {
        let opening = &mut self.opening;
        opening.packets = opening.packets.saturating_sub(1);
        opening.bytes = opening.bytes.saturating_sub(length as u64);
        if opening.packets == 0 || opening.bytes == 0 {
            self.next_opening(now);
        }
    }

    fn next_opening(&mut self, now: Time) {
        let Some(slot) = self.profile.slot else {
            return;
        };
        let unless_zero = |most: u32| if most == 0 { u64::MAX } else { most.into() };
        self.opening = Opening {
            at: now + spacing(slot, &mut self.rng),
            packets: unless_zero(slot.packets),
            bytes: unless_zero(slot.bytes),
        };
    }

    /// Loses every frame that waits.
    pub fn cut(self, now: Time, out: &mut Outbox) {
        for (_, passing) in self.waiting {
            out.lost(now, self.receiver, &passing.frame, Cause::LinkDown);
        }
    }
}

impl Passing {
    fn intact(frame: &Frame) -> Self {
        Self {
            frame: frame.clone(),
            altered: None,
            corrupted: false,
        }
    }

    fn arrive(self, now: Time, receiver: NodeId, out: &mut Outbox) {
        if self.corrupted {
            out.lost(now, receiver, &self.frame, Cause::Corrupted);
        }
        let frame = match self.altered {
            Some(bytes) => out.frame(self.frame.sender(), bytes),
            None => self.frame,
        };
        out.push(now, receiver, Fate::Heard(frame));
    }
}

fn time_on_wire(rate: Rate, length: usize) -> Duration {
    let mut bytes = (length as u64).saturating_add_signed(rate.packet_overhead.into());
    if rate.cell_size > 0 {
        let cell = u64::from(rate.cell_size);
        let cost = cell.saturating_add_signed(rate.cell_overhead.into());
        bytes = bytes.div_ceil(cell).saturating_mul(cost);
    }
    Duration::from_nanos(bytes.saturating_mul(1_000_000_000) / rate.bytes_per_second.max(1))
}

fn spacing(slot: Slot, rng: &mut Rng) -> Duration {
    match slot.spacing {
        SlotSpacing::Between(least, most) => {
            least + most.saturating_sub(least).mul_f64(rng.random())
        }
        SlotSpacing::Drawn {
            distribution,
            delay,
            jitter,
        } => jittered(delay, jitter, distribution, rng.random()),
    }
}
