//! A profile as words that both `tc` and [`Profile::parse`] read.

use std::fmt::{self, Display, Formatter};

use super::words::SHARE_STEPS;
use super::{Chance, Distribution, Loss, Profile, Rate, Slot, SlotSpacing};
use crate::units::format_duration;

/// Words that [`Profile::parse`] reads back; `none` for the default.
impl Display for Profile {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let chance =
            |name, chance| (chance != Chance::default()).then(|| format!("{name} {chance}"));
        let shaped = self.distribution != Distribution::Uniform;
        let options = [
            self.rate.map(|rate| format!("rate {rate}")),
            self.delay_words(),
            shaped.then(|| format!("distribution {}", self.distribution)),
            self.loss.map(|loss| format!("loss {loss}")),
            self.ecn.then(|| "ecn".to_owned()),
            chance("corrupt", self.corrupt),
            chance("duplicate", self.duplicate),
            chance("reorder", self.reorder),
            (self.gap > 1).then(|| format!("gap {}", self.gap)),
            self.slot.map(|slot| format!("slot {slot}")),
            self.limit.map(|limit| format!("limit {limit}")),
            self.seed.map(|seed| format!("seed {seed}")),
        ];
        let words = options.into_iter().flatten().collect::<Vec<_>>().join(" ");
        f.write_str(if words.is_empty() { "none" } else { &words })
    }
}

impl Profile {
    fn delay_words(&self) -> Option<String> {
        let (delay, jitter) = (format_duration(self.delay), format_duration(self.jitter));
        if self.delay_correlation > 0.0 {
            let correlation = Percent(self.delay_correlation);
            Some(format!("delay {delay} {jitter} {correlation}"))
        } else if !self.jitter.is_zero() {
            Some(format!("delay {delay} {jitter}"))
        } else {
            (!self.delay.is_zero()).then(|| format!("delay {delay}"))
        }
    }
}

struct Percent(f64);

impl Display for Percent {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let percent = (self.0 * SHARE_STEPS).round() / (SHARE_STEPS / 100.0);
        write!(f, "{percent}%")
    }
}

/// Bytes a second, shown as bits in the largest unit that keeps the number whole.
pub struct BitRate(pub u64);

impl Display for BitRate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let bits = self.0.saturating_mul(8);
        let units = [(1_000_000_000, "g"), (1_000_000, "m"), (1_000, "k")];
        let whole = units.iter().find(|unit| bits.is_multiple_of(unit.0));
        let (scale, prefix) = whole.unwrap_or(&(1, ""));
        write!(f, "{}{prefix}bit", bits / scale)
    }
}

impl Display for Chance {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Percent(self.share))?;
        if self.correlation > 0.0 {
            write!(f, " {}", Percent(self.correlation))?;
        }
        Ok(())
    }
}

impl Display for Distribution {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let named = Self::NAMED.iter().find(|(_, shape)| shape == self);
        f.write_str(named.map_or("uniform", |(name, _)| name))
    }
}

impl Display for Loss {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (model, shares): (_, &[f64]) = match *self {
            Self::Random(chance) => return chance.fmt(f),
            Self::State {
                p13,
                p31,
                p32,
                p23,
                p14,
            } => ("state", &[p13, p31, p32, p23, p14]),
            Self::GilbertElliott {
                to_bad,
                to_good,
                loss_when_bad,
                loss_when_good,
            } => ("gemodel", &[to_bad, to_good, loss_when_bad, loss_when_good]),
        };
        f.write_str(model)?;
        shares
            .iter()
            .try_for_each(|&share| write!(f, " {}", Percent(share)))
    }
}

impl Display for Rate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        BitRate(self.bytes_per_second).fmt(f)?;
        match (self.packet_overhead, self.cell_size, self.cell_overhead) {
            (0, 0, 0) => Ok(()),
            (packet, 0, 0) => write!(f, " {packet}"),
            (packet, size, cell) => write!(f, " {packet} {size} {cell}"),
        }
    }
}

impl Display for Slot {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (first, second) = match self.spacing {
            SlotSpacing::Between(least, most) => (least, most),
            SlotSpacing::Drawn {
                distribution,
                delay,
                jitter,
            } => {
                write!(f, "distribution {distribution} ")?;
                (delay, jitter)
            }
        };
        write!(f, "{} {}", format_duration(first), format_duration(second))?;
        let limits = [("packets", self.packets), ("bytes", self.bytes)];
        let mut limits = limits.iter().filter(|(_, most)| *most > 0);
        limits.try_for_each(|(name, most)| write!(f, " {name} {most}"))
    }
}
