//! A protocol with its options.

/// A protocol with a value for each of its options.
#[derive(Clone, Debug)]
pub struct Config {}
