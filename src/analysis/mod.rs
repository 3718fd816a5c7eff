//! Turns a stream of trace records into [`Results`], in memory that does not grow with the run.
//!
//! Frames are counted as they pass. Each datagram of a flow is followed until no copy can still be
//! under way, and is then settled: every receiver that was owed it got it, or missed it for one cause.

pub mod captures;
mod conclude;
pub mod copies;
mod datagrams;
mod details;
mod expect;
pub mod explain;
mod history;
mod members;
mod reach;
pub mod results;
mod stream;
mod tally;
#[cfg(test)]
mod tests;
pub mod usage;

pub use datagrams::{Outage, Receipt, Reception, Settlement};
pub use details::{Details, FlowSeries, Focus, LossSite};
pub use expect::check;
pub use history::LinkHistory;
pub use results::Results;
pub use stream::Analysis;

/// `part` over `whole`, unless there is no whole.
fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn millis(span: std::time::Duration) -> f64 {
    span.as_nanos() as f64 / 1e6
}
