//! What a run emits, and the files that keep it.

mod outcome;
mod record;

pub use outcome::{Clock, Engine, Host, Lateness, Outcome, ProcessEnd, ProcessOutcome};
pub use record::{Record, Sink, What};
