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

fn bit_error_rate(rate: f64, sinr: f64) -> f64 {
    // The first term of the union bound: a convolutional code's paths at its free distance, for
    // each bit, on a constellation whose points are `spacing` as far apart as BPSK's, squared.
    let coded = |(paths, distance): (f64, f64), spacing: f64| {
        paths * gaussian_tail((2.0 * distance * spacing * sinr).sqrt())
    };
    let (half, two_thirds, three_quarters) = ((11.0, 10.0), (0.5, 6.0), (8.0 / 3.0, 5.0));
    // CCK as 16 biorthogonal words of 4 bits, each with 14 nearest neighbours.
    let cck = |gain: f64| 14.0 / 4.0 * gaussian_tail((gain * sinr).sqrt());
    match (rate / 1e6) as u32 {
        ..=1 => 0.5 * (-22.0 * sinr).exp(),
        2 => 0.405 * (-0.586 * 11.0 * sinr).exp() / (11.0 * sinr).sqrt(),
        5 => cck(8.0),
        11 => cck(4.0),
        6 => coded(half, 1.0),
        9 => coded(three_quarters, 1.0),
        12 => coded(half, 1.0 / 2.0),
        18 => coded(three_quarters, 1.0 / 2.0),
        24 => coded(half, 1.0 / 10.0),
        36 => coded(three_quarters, 1.0 / 10.0),
        48 => coded(two_thirds, 1.0 / 42.0),
        _ => coded(three_quarters, 1.0 / 42.0),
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
