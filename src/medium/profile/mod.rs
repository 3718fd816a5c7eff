//! A link's impairments, in netem's words and with netem's meaning.

mod display;
mod distribution;
mod parse;
#[cfg(test)]
mod tests;
mod words;

use std::time::Duration;

pub use distribution::Distribution;

/// Shares run from 0 to 1. The default changes nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    /// Frames that may wait, those in their delay included; netem's default is 1,000.
    pub limit: Option<u32>,
    pub delay: Duration,
    pub jitter: Duration,
    pub delay_correlation: f64,
    pub distribution: Distribution,
    pub loss: Option<Loss>,
    pub ecn: bool,
    pub corrupt: Chance,
    pub duplicate: Chance,
    pub reorder: Chance,
    pub gap: u32,
    pub rate: Option<Rate>,
    pub slot: Option<Slot>,
    pub seed: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Chance {
    pub share: f64,
    pub correlation: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    Random(Chance),
    State {
        p13: f64,
        p31: f64,
        p32: f64,
        p23: f64,
        p14: f64,
    },
    GilbertElliott {
        to_bad: f64,
        to_good: f64,
        loss_when_bad: f64,
        loss_when_good: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    pub bytes_per_second: u64,
    pub packet_overhead: i32,
    pub cell_size: u32,
    pub cell_overhead: i32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub spacing: SlotSpacing,
    /// 0 is no limit.
    pub packets: u32,
    /// 0 is no limit.
    pub bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SlotSpacing {
    Between(Duration, Duration),
    Drawn {
        distribution: Distribution,
        delay: Duration,
        jitter: Duration,
    },
}

/// Why words are no profile.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct ProfileError {
    /// The line of the text, counted from 1.
    pub line: usize,
    pub cause: String,
}

impl Profile {
    /// Reads netem's words, which may span lines and have `#` comments, and adds to `warnings`.
    pub fn parse(text: &str, warnings: &mut Vec<String>) -> Result<Self, ProfileError> {
        parse::profile(text, warnings)
    }

    /// Whether frames pass untouched, so that no netem is needed.
    pub fn is_clear(&self) -> bool {
        *self == Self::default()
    }
}

macro_rules! built_in {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../../tc-profiles/", $name, ".netem")))),*]
    };
}

/// The name and text of each file in `tc-profiles/`.
pub const BUILT_IN: &[(&str, &str)] = built_in![
    "wavelan",
    "802.11b",
    "802.11g",
    "fringe",
    "bursty",
    "narrowband"
];
