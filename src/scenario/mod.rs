//! Text to a checked, fully resolved [`Scenario`], and readers of other tools' files.

pub mod import;
mod model;

pub use model::*;
