//! The run's clock.

use std::time::{Duration, Instant, SystemTime};

use crate::units::Time;

/// Counts from the moment that set-up ended. Setting the host's date does not move it.
#[derive(Clone, Copy, Debug)]
pub struct RunClock {
    zero: Instant,
}

/// One moment on both the run's clock and the host's date, by which the kernel stamps frames.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub now: Time,
    date: Duration,
}

impl RunClock {
    pub fn start() -> Self {
        Self {
            zero: Instant::now(),
        }
    }

    pub fn now(self) -> Time {
        self.zero.elapsed().into()
    }

    pub fn instant(self, at: Time) -> Instant {
        self.zero + (at - Time::ZERO)
    }

    pub fn moment(self) -> Moment {
        Moment {
            date: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            now: self.now(),
        }
    }
}

impl Moment {
    /// The run's time at `date`, which counts from 1970. It is zero for a date during set-up.
    pub fn time_of(self, date: Duration) -> Time {
        match self.date.checked_sub(date) {
            Some(age) => self.now - age,
            None => self.now + (date - self.date),
        }
    }
}
