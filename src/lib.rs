//! A testbed for wireless ad hoc networks, for use in your own tests.
//!
//! Describe a [`Network`] and start it. Each [`Node`] of the [`Testbed`] is a Linux network namespace,
//! in which commands and closures run. Everything goes when the testbed is dropped, or when the
//! process dies.
//!
//! ```no_run
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let testbed = manetlab::Network::from_links(["A -- B -- C"]).protocol("aodv").start()?;
//! let mut ping = testbed.node("A")?.command("ping");
//! assert!(ping.args(["-c1", "-W3", "C"]).status()?.success());
//!
//! testbed.apply("down B -- C")?;
//! assert!(!ping.status()?.success());
//!
//! let results = testbed.finish()?;
//! assert_eq!(results.link_changes, 1);
//! # Ok(())
//! # }
//! ```
//!
//! It works under plain `cargo test`, with tests in parallel and no `manetlab` command installed: the
//! library starts the test's own executable again, and takes it over before `main`.
//!
//! | To use | An ordinary user needs |
//! |---|---|
//! | [`Network::simulate`], and [your own protocol](protocol) | Nothing |
//! | [`Network::start`], [`Network::run`], [`Node::command`] | User namespaces |
//! | [`Node::enter`] | The tests to be run by `unshare --map-root-user` |

// Modules are listed from the bottom up, and each imports only those above it in this list.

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

mod live;

mod cli;

mod api;

#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;

pub use api::{Error, Network, Node, Testbed, protocol, results};
#[doc(hidden)]
pub use cli::main;
