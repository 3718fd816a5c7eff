//! How loud a signal is at a distance. Powers are multiples of the receive threshold.

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::medium::Propagation;
use crate::random::Rng;

/// Where the ground's reflection takes over for ns-2's radio: antennas 1.5 m up, at 914 MHz.
const CROSSOVER: f64 = 86.2;
/// 90 dB. It keeps a sum of powers exact enough to take one away again.
const LOUDEST: f64 = 1e9;

/// A propagation model, scaled so that the mean power at the range is 1.
#[derive(Clone, Copy)]
pub struct PathLoss {
    /// Of distance, within the crossover and beyond it.
    exponents: (f64, f64),
    shadowing_db: f64,
    range: f64,
}

impl PathLoss {
    /// `None` for the disk, in which distance decides only who is in reach.
    pub fn new(propagation: Propagation, range: f64) -> Option<Self> {
        let (exponents, shadowing_db) = match propagation {
            Propagation::Disk => return None,
            Propagation::FreeSpace => ((2.0, 2.0), 0.0),
            Propagation::TwoRay => ((2.0, 4.0), 0.0),
            Propagation::LogDistance {
                exponent,
                shadowing_db,
            } => ((exponent, exponent), shadowing_db),
        };
        Some(Self {
            exponents,
            shadowing_db,
            range,
        })
    }

    /// 1 at the crossover.
    fn loss(self, metres: f64) -> f64 {
        let ratio = metres.max(f64::EPSILON) / CROSSOVER;
        match self.exponent(ratio) {
            2.0 => ratio * ratio,
            4.0 => (ratio * ratio) * (ratio * ratio),
            exponent => ratio.powf(exponent),
        }
    }

    fn exponent(self, ratio: f64) -> f64 {
        if ratio < 1.0 {
            self.exponents.0
        } else {
            self.exponents.1
        }
    }

    pub fn mean(self, metres: f64) -> f64 {
        (self.loss(self.range) / self.loss(metres)).min(LOUDEST)
    }

    /// The distance at which the mean is `power`.
    pub fn distance(self, power: f64) -> f64 {
        let loss = self.loss(self.range) / power;
        CROSSOVER * loss.powf(self.exponent(loss).recip())
    }

    /// What `deviations` standard deviations of shadowing multiply a power by.
    pub fn shadow(self, deviations: f64) -> f64 {
        10_f64.powf(self.shadowing_db * deviations / 10.0)
    }

    /// The power of one frame at one receiver.
    pub fn draw(self, mean: f64, rng: &mut Rng) -> f64 {
        if self.shadowing_db == 0.0 {
            return mean;
        }
        (mean * self.shadow(rng.sample(StandardNormal))).min(LOUDEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_ray_gives_the_thresholds_of_ns2() {
        let path = PathLoss::new(Propagation::TwoRay, 250.0).unwrap();
        assert_eq!(path.mean(250.0), 1.0);
        assert!((path.mean(550.0) / (1.559e-11 / 3.652e-10) - 1.0).abs() < 0.001);
        assert_eq!(path.mean(20.0) / path.mean(40.0), 4.0);
        for metres in [10.0, 86.0, 900.0] {
            assert!((path.distance(path.mean(metres)) - metres).abs() < 1e-9);
        }
    }
}
