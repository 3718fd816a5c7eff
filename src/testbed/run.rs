//! Plays a scenario from set-up to its end.

use std::path::Path;

use super::Error;
use crate::scenario::Scenario;
use crate::trace::{Outcome, Sink};
use crate::units::Time;

/// Runs `scenario` in the container that the program has entered.
pub fn run(
    _scenario: &Scenario,
    _folder: &Path,
    _sink: &mut (dyn Sink + Send),
    _progress: &mut (dyn FnMut(Time) + Send),
) -> Result<Outcome, Error> {
    Err(Error::Unable("the real clock is not built yet".into()))
}
