//! What unit tests of several modules share.

use proptest::test_runner::{Config, RngSeed};

/// Settings under which a property test tries the same `count` cases on every run.
pub fn cases(count: u32) -> Config {
    Config {
        cases: count,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
