//! Readers of traces. Each gives a [`Recording`], in the trace's own ids and times.

mod course;
pub mod ns2;
mod recording;

pub use recording::Recording;
