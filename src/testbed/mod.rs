//! Runs a scenario on the real clock: a network namespace a node, joined by an engine.

mod clock;
mod container;
mod engine;
mod error;
mod hub;
mod kernel;
mod lateness;
mod owner;
mod packet;
mod records;
mod run;
mod worker;

pub use container::enter_container;
pub use error::Error;
pub use owner::give_to_user;
pub use run::run;
