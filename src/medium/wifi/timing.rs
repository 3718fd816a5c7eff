//! How long things take on an 802.11 channel.

use crate::medium::{Standard, Wifi};
use crate::wire::ethernet::HEADER_BYTES;

/// A moment or a span. The channel's inner loops use bare integers.
pub type Nanos = u64;

const MICROSECOND: Nanos = 1000;
/// How long a radio takes to notice a frame. Two that start closer together than this collide.
pub const DETECTION: Nanos = 4 * MICROSECOND;
pub const MAX_WINDOW: u32 = 1023;

/// The MAC header, LLC and checksum that take the place of the Ethernet header.
const FRAMING_BYTES: usize = 36;
const ACK_BYTES: usize = 14;
const RTS_BYTES: usize = 20;
const SYMBOL: Nanos = 4 * MICROSECOND;
const SERVICE_AND_TAIL_BITS: u64 = 22;

/// A rate, and how frames are sent at it.
#[derive(Clone, Copy)]
pub struct Mode {
    kilobits: u64,
    ofdm: bool,
    /// With the PHY header.
    pub preamble: Nanos,
    extension: Nanos,
}

impl Mode {
    fn new(standard: Standard, rate: f64) -> Self {
        let ofdm = !Standard::B.rates().contains(&rate);
        let extended = ofdm && standard == Standard::G;
        Self {
            kilobits: ((rate / 1e3) as u64).max(1),
            ofdm,
            preamble: if ofdm { 20 } else { 192 } * MICROSECOND,
            extension: if extended { 6 } else { 0 } * MICROSECOND,
        }
    }

    fn airtime(self, bytes: usize) -> Nanos {
        let bits = 8 * bytes as u64;
        let body = if self.ofdm {
            ((SERVICE_AND_TAIL_BITS + bits) * 250).div_ceil(self.kilobits) * SYMBOL
        } else {
            (bits * 1000).div_ceil(self.kilobits) * MICROSECOND
        };
        self.preamble + body + self.extension
    }

    /// The airtime of the 802.11 frame that carries an Ethernet frame of this length.
    pub fn data_airtime(self, length: usize) -> Nanos {
        self.airtime(length.saturating_sub(HEADER_BYTES) + FRAMING_BYTES)
    }
}

pub struct Timing {
    pub slot: Nanos,
    pub sifs: Nanos,
    pub difs: Nanos,
    pub eifs: Nanos,
    pub min_window: u32,
    pub unicast: Mode,
    pub basic: Mode,
    /// The airtime of an ACK or a CTS.
    pub answer: Nanos,
    pub rts: Nanos,
}

impl Timing {
    pub fn new(wifi: &Wifi) -> Self {
        let (slot, sifs, min_window) = match wifi.standard {
            Standard::A => (9 * MICROSECOND, 16 * MICROSECOND, 15),
            Standard::B => (20 * MICROSECOND, 10 * MICROSECOND, 31),
            Standard::G => (9 * MICROSECOND, 10 * MICROSECOND, 15),
        };
        let basic = Mode::new(wifi.standard, wifi.basic_rate);
        let slowest = Mode::new(wifi.standard, if basic.ofdm { 6e6 } else { 1e6 });
        let difs = sifs + 2 * slot;
        Self {
            slot,
            sifs,
            difs,
            eifs: sifs + slowest.airtime(ACK_BYTES) + difs,
            min_window,
            unicast: Mode::new(wifi.standard, wifi.rate),
            basic,
            answer: basic.airtime(ACK_BYTES),
            rts: basic.airtime(RTS_BYTES),
        }
    }

    /// How long a sender waits for an ACK or a CTS to begin.
    pub fn answer_timeout(&self) -> Nanos {
        self.sifs + self.slot + self.basic.preamble
    }

    /// How long an RTS holds the channel if no frame follows it.
    pub fn rts_timeout(&self) -> Nanos {
        2 * (self.sifs + self.slot) + self.answer + self.basic.preamble
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spaces_and_airtimes_are_those_of_the_standards() {
        for (standard, rate, difs, eifs, full_frame) in [
            (Standard::B, 2e6, 50, 364, 6336),
            (Standard::B, 11e6, 50, 364, 1310),
            (Standard::A, 6e6, 34, 94, 2072),
            (Standard::A, 54e6, 34, 94, 248),
            (Standard::G, 54e6, 28, 88, 254),
        ] {
            let timing = Timing::new(&Wifi {
                standard,
                rate,
                basic_rate: rate,
                ..Wifi::default()
            });
            let ours = [timing.difs, timing.eifs, timing.unicast.data_airtime(1514)];
            assert_eq!(ours, [difs, eifs, full_frame].map(|us| us * MICROSECOND));
        }
    }
}
