//! The parts that protocols share. Each is bounded, so that no packet can make it grow for ever.

mod backlog;
#[cfg(test)]
mod robustness;
mod seen;
mod soft_state;
mod timers;

use std::net::Ipv4Addr;

pub use backlog::Backlog;
pub use seen::{PacketKey, Seen};
pub use soft_state::SoftState;
pub use timers::Timers;

/// Neighbour sensing: insert a node whenever it is heard, and it is lost when it expires.
pub type Neighbours = SoftState<Ipv4Addr, ()>;

/// Whether sequence number `a` comes after `b`, allowing for their wrapping around (RFC 1982).
pub fn is_newer(a: u32, b: u32) -> bool {
    a.wrapping_sub(b).cast_signed() > 0
}
