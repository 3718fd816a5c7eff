//! Runs a scenario on the real clock: a network namespace a node, joined by an engine.

mod bed;
mod choice;
mod clock;
mod container;
mod counters;
mod daemons;
pub mod doctor;
mod engine;
mod error;
mod fidelity;
mod flows;
pub mod helper;
mod hub;
mod joins;
mod kernel;
mod lateness;
mod limits;
mod log;
mod netns;
mod node;
mod owner;
mod packet;
mod probes;
mod processes;
mod records;
mod run;
mod sensors;
mod user;
mod worker;

pub use bed::{Power, Testbed};
pub use container::enter_container;
pub use error::Error;
pub use node::entrance;
pub use owner::give_to_user;
pub use run::{Interrupts, Stop, drive, run};
