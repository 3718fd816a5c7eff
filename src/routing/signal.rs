//! The signal strength that a testbed's radios report, and the distance that a protocol reads from it.
//!
//! Both follow the free-space law at 2.4 GHz with 15 dBm sent.

const DBM_AT_ONE_METRE: f64 = -25.0;

/// How strong a neighbour is at this many metres.
pub fn signal_at(metres: f64) -> f64 {
    DBM_AT_ONE_METRE - 20.0 * metres.max(0.01).log10()
}

/// How many metres away a neighbour of this strength is.
pub fn distance_at(signal_dbm: f64) -> f64 {
    10_f64.powf((DBM_AT_ONE_METRE - signal_dbm) / 20.0)
}
