//! How fast interference destroys a frame, for each rate.

use std::f64::consts::TAU;

/// The table has 2^6 steps for each doubling of the SINR, found from the bits of the number.
const STEP_SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - 6;
const LOWEST: f64 = 1.0 / 256.0;
/// No rate has errors above this.
const HIGHEST: f64 = 1024.0;

/// The hazard of one rate: a frame survives with exp(-hazard x nanoseconds), which is (1 - BER)^bits.
pub struct ErrorCurve(Vec<f64>);

impl ErrorCurve {
    pub fn new(rate: f64) -> Self {
        let hazard = |step: u64| {
            let sinr = f64::from_bits(step << STEP_SHIFT);
            -(-bit_error_rate(rate, sinr).min(0.5)).ln_1p() * rate / 1e9
        };
        Self((step(LOWEST)..step(HIGHEST)).map(hazard).collect())
    }

    #[inline]
    pub fn hazard(&self, sinr: f64) -> f64 {
        let index = step(sinr).saturating_sub(step(LOWEST));
        self.0.get(index as usize).copied().unwrap_or(0.0)
    }
}

fn step(sinr: f64) -> u64 {
    (sinr.to_bits() + (1 << (STEP_SHIFT - 1))) >> STEP_SHIFT
}

/// The start of the distance spectrum of one of OFDM's convolutional codes.
struct Code {
    free_distance: u32,
    /// The wrong paths at that distance and each one after, for every `bits` bits.
    paths: [f64; 5],
    bits: f64,
}

#[rustfmt::skip]
const HALF: Code = Code { free_distance: 10, paths: [11.0, 0.0, 38.0, 0.0, 193.0], bits: 1.0 };
#[rustfmt::skip]
const TWO_THIRDS: Code = Code { free_distance: 6, paths: [1.0, 16.0, 48.0, 158.0, 642.0], bits: 2.0 };
#[rustfmt::skip]
const THREE_QUARTERS: Code = Code { free_distance: 5, paths: [8.0, 31.0, 160.0, 892.0, 4512.0], bits: 3.0 };

impl Code {
    /// The union bound for soft decisions, at the SINR that BPSK would need to do as well.
    fn error_rate(&self, sinr: f64) -> f64 {
        let wrong = |(distance, paths): (u32, f64)| {
            paths * gaussian_tail((2.0 * f64::from(distance) * sinr).sqrt())
        };
        (self.free_distance..)
            .zip(self.paths)
            .map(wrong)
            .sum::<f64>()
            / self.bits
    }
}

fn bit_error_rate(rate: f64, sinr: f64) -> f64 {
    // CCK as 16 biorthogonal words of 4 bits, each with 14 nearest neighbours.
    let cck = |gain: f64| 14.0 / 4.0 * gaussian_tail((gain * sinr).sqrt());
    match (rate / 1e6) as u32 {
        ..=1 => 0.5 * (-22.0 * sinr).exp(),
        2 => 0.405 * (-0.586 * 11.0 * sinr).exp() / (11.0 * sinr).sqrt(),
        5 => cck(8.0),
        11 => cck(4.0),
        6 => HALF.error_rate(sinr),
        9 => THREE_QUARTERS.error_rate(sinr),
        12 => HALF.error_rate(sinr / 2.0),
        18 => THREE_QUARTERS.error_rate(sinr / 2.0),
        24 => HALF.error_rate(sinr / 10.0),
        36 => THREE_QUARTERS.error_rate(sinr / 10.0),
        48 => TWO_THIRDS.error_rate(sinr / 42.0),
        _ => THREE_QUARTERS.error_rate(sinr / 42.0),
    }
}

/// Q(x), within 0.3%, by Börjesson and Sundberg's approximation.
fn gaussian_tail(x: f64) -> f64 {
    (-x * x / 2.0).exp() / TAU.sqrt() / (0.661 * x + 0.339 * (x * x + 5.51).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::medium::Standard;

    #[test]
    fn an_equally_loud_interferer_spares_two_fifths_of_512_byte_datagrams() {
        let survival = (-ErrorCurve::new(2e6).hazard(1.0) * 2_304_000.0).exp();
        assert!((survival - 0.409).abs() < 0.002, "{survival}");
    }

    #[test]
    fn hazard_falls_with_the_sinr_and_is_gone_where_the_table_ends() {
        for &rate in Standard::G.rates() {
            let curve = ErrorCurve::new(rate);
            assert!(curve.0.is_sorted_by(|a, b| a >= b), "{rate}");
            assert!(curve.hazard(HIGHEST * 0.98) < 1e-30, "{rate}");
            assert_eq!(curve.hazard(f64::INFINITY), 0.0);
            assert_eq!(curve.hazard(0.0), curve.0[0]);
        }
    }
}
