//! Packet formats, one file each. A `parse` never panics, whatever it is given, and `emit` is its inverse.

pub mod affinity;
pub mod aodv;
pub mod dsdv;
pub mod dvmrp;
pub mod envelope;
pub mod ethernet;
pub mod fgmp;
pub mod igmp;
pub mod ipv4;
pub mod maodv;
pub mod odmrp;
mod reader;
pub mod reassembly;
pub mod spm;
pub mod stamp;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod udp;

pub use ethernet::Frame;
pub use ipv4::Packet;
pub use reader::{Malformed, Reader};
