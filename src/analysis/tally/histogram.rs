//! Delays, in buckets less than 1% wide.
//!
//! A run keeps one for every receiver of every flow, so only the buckets in use take memory.

use std::time::Duration;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analysis::results::Delay;

/// A bucket is the top half of the `f32` of the nanoseconds: its exponent, and 7 bits of the rest.
const DROPPED_BITS: u32 = 16;
const BATCH: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct Histogram {
    buckets: FxHashMap<u16, u32>,
    /// The buckets of the latest delays. Filing them in a batch spares a cache miss for each.
    unfiled: SmallVec<[u16; BATCH]>,
    count: u64,
    total_ns: u128,
    /// The least and the greatest.
    bounds: Option<(Duration, Duration)>,
}

impl Histogram {
    pub fn add(&mut self, delay: Duration) {
        if self.unfiled.len() == BATCH {
            let batch = std::mem::take(&mut self.unfiled);
            batch.into_iter().for_each(|bucket| self.fill(bucket, 1));
        }
        self.unfiled.push(bucket_of(delay));
        self.count += 1;
        self.total_ns += delay.as_nanos();
        self.widen((delay, delay));
    }

    pub fn merge(&mut self, other: &Self) {
        (other.counts()).for_each(|(bucket, count)| self.fill(bucket, count));
        self.count += other.count;
        self.total_ns += other.total_ns;
        (other.bounds.into_iter()).for_each(|bounds| self.widen(bounds));
    }

    fn fill(&mut self, bucket: u16, count: u32) {
        let filled = self.buckets.entry(bucket).or_default();
        *filled = filled.saturating_add(count);
    }

    /// A bucket may come more than once.
    fn counts(&self) -> impl Iterator<Item = (u16, u32)> {
        let filed = self.buckets.iter().map(|(&bucket, &count)| (bucket, count));
        filed.chain(self.unfiled.iter().map(|&bucket| (bucket, 1)))
    }

    fn widen(&mut self, (least, most): (Duration, Duration)) {
        let (low, high) = self.bounds.unwrap_or((least, most));
        self.bounds = Some((low.min(least), high.max(most)));
    }

    pub fn delay(&self) -> Delay {
        let mut buckets: Vec<_> = self.counts().collect();
        buckets.sort_unstable();
        Delay {
            mean: (self.count > 0).then(|| self.total_ns as f64 / self.count as f64 / 1e6),
            p50: self.percentile(&buckets, 50),
            p99: self.percentile(&buckets, 99),
            max: self.bounds.map(|(_, most)| crate::analysis::millis(most)),
        }
    }

    /// By nearest rank. The first and the last bucket give their very bound.
    fn percentile(&self, buckets: &[(u16, u32)], percent: u64) -> Option<f64> {
        let (rank, mut passed) = ((self.count * percent).div_ceil(100), 0);
        let &(bucket, _) = buckets.iter().find(|&&(_, count)| {
            passed += u64::from(count);
            passed >= rank
        })?;
        let middle = f32::from_bits((u32::from(bucket) << DROPPED_BITS) | 1 << (DROPPED_BITS - 1));
        let (least, most) = self.bounds?;
        let bound = [most, least]
            .into_iter()
            .find(|&it| bucket_of(it) == bucket);
        let delay = bound.unwrap_or(Duration::from_nanos(middle as u64));
        Some(crate::analysis::millis(delay))
    }
}

fn bucket_of(delay: Duration) -> u16 {
    ((delay.as_nanos() as u64 as f32).to_bits() >> DROPPED_BITS) as u16
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn percentiles_of_merged_halves_are_within_one_percent(
            mut nanos in vec(1_000_u64..100_000_000_000, 1..300),
        ) {
            let mut halves = [Histogram::default(), Histogram::default()];
            for (index, &delay) in nanos.iter().enumerate() {
                halves[index % 2].add(Duration::from_nanos(delay));
            }
            let [mut all, odd] = halves;
            all.merge(&odd);
            nanos.sort_unstable();
            let delay = all.delay();
            for (found, percent) in [(delay.p50, 50), (delay.p99, 99), (delay.max, 100)] {
                let exact = nanos[(nanos.len() * percent).div_ceil(100) - 1] as f64 / 1e6;
                prop_assert!((found.unwrap() / exact - 1.0).abs() < 0.01);
            }
        }
    }
}
