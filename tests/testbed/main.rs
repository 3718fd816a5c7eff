//! Tests on the real clock, in namespaces. They run one at a time, so that none makes another late.

#[path = "../support/mod.rs"]
pub mod support;

mod captures;
mod daemon;
mod kernel;
mod live;
mod programs;
mod runs;
mod shipped;
