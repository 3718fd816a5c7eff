//! What happens to a frame between one radio and the others.
//!
//! [`Air`] is a state machine with no clock and no sockets: the user engine and the virtual clock
//! both drive it with the time, and act on the [`Event`]s that it returns.

mod air;
mod config;
mod event;
mod graph;
mod netem;
mod outbox;
pub mod profile;
#[cfg(test)]
mod rig;
mod wifi;

pub use air::Air;
pub use config::{Config, Model, Propagation, Reception, Sense, Shape, Standard, Wifi};
pub use event::{Cause, Event, Fate};
pub use profile::Profile;
