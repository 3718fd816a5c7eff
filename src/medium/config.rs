//! The settings of a medium, fully resolved.

use super::Profile;
use crate::node::NodeId;
use crate::units::Time;

#[derive(Clone, Debug, Default)]
pub struct Config {
    pub model: Model,
    /// The profile of every link that has none of its own.
    pub profile: Profile,
    /// Links' own profiles, in time order. A profile stays with its link while that is down.
    pub shapes: Vec<(Time, Shape)>,
}

/// A profile that replaces the one of some directed links, each (from, to).
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub links: Vec<(NodeId, NodeId)>,
    pub profile: Profile,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Model {
    /// Independent links.
    #[default]
    Links,
    /// One shared channel.
    Wifi(Wifi),
}

/// An 802.11 channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Wifi {
    pub standard: Standard,
    /// Bits a second of unicast data.
    pub rate: f64,
    /// Bits a second of broadcasts, ACK, RTS and CTS.
    pub basic_rate: f64,
    pub sense: Sense,
    pub reception: Reception,
    pub propagation: Propagation,
    /// Frames that may wait at each radio.
    pub queue: usize,
    pub rts: bool,
}

/// 802.11b at 2 Mb/s, as WaveLAN was.
impl Default for Wifi {
    fn default() -> Self {
        Self {
            standard: Standard::B,
            rate: 2e6,
            basic_rate: 2e6,
            sense: Sense::Hops(1),
            reception: Reception::Sinr,
            propagation: Propagation::Disk,
            queue: 50,
            rts: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    A,
    B,
    G,
}

impl Standard {
    /// Its rates, in bits a second. 802.11g has those of both others.
    pub fn rates(self) -> &'static [f64] {
        const RATES: [f64; 12] = [
            1e6, 2e6, 5.5e6, 11e6, 6e6, 9e6, 12e6, 18e6, 24e6, 36e6, 48e6, 54e6,
        ];
        match self {
            Self::A => &RATES[4..],
            Self::B => &RATES[..4],
            Self::G => &RATES,
        }
    }
}

/// How far away a carrier is sensed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sense {
    /// 1 is as far as frames reach.
    Hops(u32),
    Metres(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reception {
    Sinr,
    Capture,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Propagation {
    Disk,
    FreeSpace,
    TwoRay,
    LogDistance { exponent: f64, shadowing_db: f64 },
}
