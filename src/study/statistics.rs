//! The mean of a metric over seeds, and its 95% confidence interval.

/// The 97.5th percentile of Student's t, for 1 to 10 degrees of freedom.
const T_975: [f64; 10] = [
    12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582, 2.446_912, 2.364_624, 2.306_004,
    2.262_157, 2.228_139,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub samples: usize,
    pub mean: f64,
    /// Half the interval's width. One sample has none.
    pub margin: Option<f64>,
}

impl Estimate {
    pub fn of(samples: &[f64]) -> Option<Self> {
        let (count, freedom) = (samples.len() as f64, samples.len().checked_sub(1)?);
        let mean = samples.iter().sum::<f64>() / count;
        let squares: f64 = samples.iter().map(|sample| (sample - mean).powi(2)).sum();
        let margin =
            (freedom > 0).then(|| t_975(freedom) * (squares / freedom as f64 / count).sqrt());
        Some(Self {
            samples: samples.len(),
            mean,
            margin,
        })
    }

    pub fn interval(&self) -> Option<(f64, f64)> {
        self.margin
            .map(|margin| (self.mean - margin, self.mean + margin))
    }
}

/// Past the table, the Cornish-Fisher series is within 0.001.
fn t_975(freedom: usize) -> f64 {
    let v = freedom as f64;
    T_975
        .get(freedom - 1)
        .copied()
        .unwrap_or(1.959_964 + 2.372_272 / v + 2.822_499 / v.powi(2) + 2.555_850 / v.powi(3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_to_five_gives_the_textbook_interval() {
        let (low, high) = Estimate::of(&[1.0, 2.0, 3.0, 4.0, 5.0])
            .unwrap()
            .interval()
            .unwrap();
        assert!(
            (low - 1.036_757).abs() < 1e-5 && (high - 4.963_243).abs() < 1e-5,
            "{low} {high}"
        );
        assert_eq!(Estimate::of(&[7.0]).unwrap().margin, None);
        assert_eq!(Estimate::of(&[]), None);
    }

    #[test]
    fn the_series_agrees_with_published_tables() {
        for (freedom, published) in [(11, 2.201), (20, 2.086), (30, 2.042), (120, 1.980)] {
            assert!((t_975(freedom) - published).abs() < 0.001, "{freedom}");
        }
    }
}
