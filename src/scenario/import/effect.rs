//! The few impairments that other tools' files give a link. Far smaller than a [`Profile`].

use std::time::Duration;

use crate::medium::Profile;
use crate::medium::profile::{Chance, Loss, Rate};

pub const MAX_DELAY_S: f64 = 3600.0;
/// netem takes little more.
pub const MAX_JITTER_S: f64 = 2.0;
pub const MAX_BITS_PER_SECOND: f64 = 1e13;

/// Every field is within the limits above, and shares run from 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Effect {
    pub delay_s: f64,
    pub jitter_s: f64,
    pub loss: f64,
    pub duplicate: f64,
    /// 0 is no limit.
    pub bits_per_second: f64,
}

impl Effect {
    /// A link that delivers this share of its frames.
    pub fn delivering(share: f64) -> Self {
        Self {
            loss: 1.0 - share,
            ..Self::default()
        }
    }

    /// `None` for a link that changes nothing.
    pub fn profile(self) -> Option<Profile> {
        let rate = Rate {
            bytes_per_second: (self.bits_per_second / 8.0).ceil() as u64,
            packet_overhead: 0,
            cell_size: 0,
            cell_overhead: 0,
        };
        let loss = chance(self.loss);
        let profile = Profile {
            delay: Duration::from_secs_f64(self.delay_s),
            jitter: Duration::from_secs_f64(self.jitter_s),
            loss: (loss.share > 0.0).then_some(Loss::Random(loss)),
            duplicate: chance(self.duplicate),
            rate: (rate.bytes_per_second > 0).then_some(rate),
            ..Profile::default()
        };
        (!profile.is_clear()).then_some(profile)
    }
}

/// Rounded, so that 1 - 0.9 shows as 10%.
fn chance(share: f64) -> Chance {
    Chance {
        share: (share * 1e9).round() / 1e9,
        correlation: 0.0,
    }
}
