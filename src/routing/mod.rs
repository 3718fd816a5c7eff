//! Routing protocols, as state machines with no clock and no sockets.

mod config;
mod protocol;

pub use config::Config;
pub use protocol::{Carries, State, Table};
