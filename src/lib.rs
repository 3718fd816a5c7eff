//! A testbed for wireless ad hoc networks.
//!
//! Modules are listed from the bottom up, and each imports only those above it in this list.
#![allow(dead_code, unused_imports)]

#[cfg(test)]
mod testing;

mod input;

mod units;

mod node;

mod random;

mod wire;

mod mobility;

mod medium;

mod routing;

mod traffic;

mod scenario;

mod trace;

mod daemon;

mod testbed;

mod sim;

mod analysis;

mod report;

mod run;

mod study;

mod cli;

#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;

#[doc(hidden)]
pub use cli::main;
