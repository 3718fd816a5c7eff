//! When a station may send: carrier sense, NAV and a backoff that freezes.
//!
//! Nothing ticks. A carrier's end is known at its start, so the slots that have passed are worked
//! out only when the count is interrupted.

use super::timing::{DETECTION, Nanos, Timing};

#[derive(Default)]
pub struct Access {
    /// The end of the last carrier, the station's own included.
    busy_until: Nanos,
    nav_until: Nanos,
    /// What the NAV becomes if a frame follows the RTS that set it.
    nav_if_followed: Nanos,
    eifs_until: Nanos,
    slots: u32,
    /// No slot before this time counts.
    counted_until: Nanos,
    /// A turn that came before a carrier could be noticed, and so stands.
    committed: Option<Nanos>,
}

impl Access {
    #[inline]
    fn counts_from(&self, timing: &Timing) -> Nanos {
        let quiet = self.busy_until.max(self.nav_until) + timing.difs;
        quiet.max(self.eifs_until).max(self.counted_until)
    }

    /// When the station's turn comes, if the channel stays as it is.
    #[inline]
    pub fn turn(&self, timing: &Timing) -> Nanos {
        let counted = || self.counts_from(timing) + u64::from(self.slots) * timing.slot;
        self.committed.unwrap_or_else(counted)
    }

    /// Takes off the slots that have passed by `now`.
    #[inline]
    fn count_down(&mut self, now: Nanos, timing: &Timing) {
        let from = self.counts_from(timing);
        if self.slots > 0 && now > from {
            let passed = ((now - from) / timing.slot).min(self.slots.into());
            self.slots -= passed as u32;
            self.counted_until = from + passed * timing.slot;
        }
    }

    /// Another station's carrier begins.
    #[inline]
    pub fn sense(&mut self, start: Nanos, end: Nanos, contending: bool, timing: &Timing) {
        let noticed = start + DETECTION;
        if contending && self.turn(timing) < noticed {
            self.committed = Some(self.turn(timing));
        }
        self.count_down(noticed - 1, timing);
        self.busy_until = self.busy_until.max(end);
    }

    pub fn send(&mut self, until: Nanos) {
        self.committed = None;
        self.busy_until = self.busy_until.max(until);
    }

    /// Forgets a turn that there is no longer a frame for.
    pub fn withdraw(&mut self) {
        self.committed = None;
    }

    pub fn back_off(&mut self, now: Nanos, slots: u32, timing: &Timing) {
        self.slots = slots;
        self.counted_until = now + timing.difs;
    }

    /// A frame comes to an idle station, which says whether it must back off first. If the channel
    /// is free and the last backoff is spent, the frame waits only DIFS.
    pub fn request(&mut self, now: Nanos, timing: &Timing) -> bool {
        self.count_down(now, timing);
        if self.slots == 0 {
            self.counted_until = now + timing.difs;
        }
        self.slots == 0 && (self.busy_until > now || self.is_reserved(now))
    }

    pub fn is_reserved(&self, now: Nanos) -> bool {
        self.nav_until > now
    }

    pub fn reserve(&mut self, until: Nanos) {
        self.nav_until = self.nav_until.max(until);
    }

    /// Reserves the channel for an RTS, which may go unanswered.
    pub fn reserve_on_trial(&mut self, trial_until: Nanos, until: Nanos) {
        self.reserve(trial_until.min(until));
        self.nav_if_followed = until;
    }

    /// The radio has begun to receive a frame.
    #[inline]
    pub fn confirm_reservation(&mut self, now: Nanos) {
        let until = std::mem::take(&mut self.nav_if_followed);
        if self.is_reserved(now) {
            self.reserve(until);
        }
    }

    /// After a frame that it could not decode, a station leaves room for that frame's ACK.
    pub fn garbled(&mut self, now: Nanos, timing: &Timing) {
        self.eifs_until = now + timing.eifs;
    }

    /// A good frame ends that wait. Says whether the turn may have come nearer.
    #[inline]
    pub fn decoded(&mut self, now: Nanos) -> bool {
        std::mem::take(&mut self.eifs_until) > now
    }
}
