//! The shapes that jitter can have, as the tables that netem draws from.

use std::f64::consts::TAU;
use std::sync::OnceLock;

const ENTRIES: usize = 4096;

/// Entries and values, in standard deviations, that outline iproute2's `experimental` table.
#[rustfmt::skip]
const EXPERIMENTAL: [(usize, f64); 16] = [
    (0, -1.29), (16, -1.17), (128, -1.06), (512, -0.89), (1024, -0.71), (1536, -0.51), (2048, -0.25),
    (2560, 0.09), (3072, 0.56), (3328, 0.83), (3584, 1.12), (3840, 1.49),
    (3968, 1.84), (4032, 2.21), (4064, 2.63), (4095, 4.00),
];

/// With `Uniform`, jitter is the half-width; with the others, the standard deviation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Distribution {
    #[default]
    Uniform,
    Normal,
    Pareto,
    ParetoNormal,
    Experimental,
}

impl Distribution {
    /// What one standard deviation is in a table.
    pub const SCALE: i64 = 8192;

    /// Those that have a table, by the name that `tc` knows.
    pub(super) const NAMED: [(&str, Self); 4] = [
        ("normal", Self::Normal),
        ("pareto", Self::Pareto),
        ("paretonormal", Self::ParetoNormal),
        ("experimental", Self::Experimental),
    ];

    /// Equally likely values in rising order, in the form that the kernel takes. `Uniform` has none.
    pub fn table(self) -> Option<&'static [i16]> {
        static TABLES: [OnceLock<Vec<i16>>; 5] = [const { OnceLock::new() }; 5];
        let deviations: fn() -> Vec<f64> = match self {
            Self::Uniform => return None,
            Self::Normal => normal,
            Self::Pareto => pareto,
            Self::ParetoNormal => pareto_normal,
            Self::Experimental => experimental,
        };
        let scaled = |value: f64| (value * Self::SCALE as f64).round() as i16;
        Some(TABLES[self as usize].get_or_init(|| deviations().into_iter().map(scaled).collect()))
    }
}

/// Inverts the cumulative distribution by summing the density.
fn normal() -> Vec<f64> {
    const STEP: f64 = 1e-4;
    let (mut x, mut below) = (-6.0_f64, 0.0);
    let quantile = |entry: usize| {
        while below < entry as f64 / ENTRIES as f64 {
            below += STEP * (-(x + STEP / 2.0).powi(2) / 2.0).exp() / TAU.sqrt();
            x += STEP;
        }
        x.max(-4.0)
    };
    (0..ENTRIES).map(quantile).collect()
}

/// Shape 3, shifted and scaled as in iproute2, and cut where a table entry overflows.
fn pareto() -> Vec<f64> {
    let quantile = |entry: usize| {
        let above = 1.0 - entry as f64 / ENTRIES as f64;
        ((above.cbrt().recip() - 1.5) * 4.0 / 3.0).min(4.0)
    };
    (0..ENTRIES).map(quantile).collect()
}

fn pareto_normal() -> Vec<f64> {
    let blend = |(normal, pareto): (f64, f64)| (normal + 3.0 * pareto) / 4.0;
    normal().into_iter().zip(pareto()).map(blend).collect()
}

fn experimental() -> Vec<f64> {
    let between = |pair: &[(usize, f64)]| {
        let ((first, low), (last, high)) = (pair[0], pair[1]);
        let slope = (high - low) / (last - first) as f64;
        (0..last - first).map(move |step| low + slope * step as f64)
    };
    let last = EXPERIMENTAL[EXPERIMENTAL.len() - 1].1;
    let outline = EXPERIMENTAL.windows(2).flat_map(between);
    outline.chain([last]).collect()
}
