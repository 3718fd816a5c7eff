//! Packet formats, one file each. A `parse` never panics, whatever it is given, and `emit` is its inverse.

pub mod ethernet;
pub mod ipv4;
mod reader;
pub mod stamp;
pub mod summary;
pub mod udp;

pub use ethernet::Frame;
pub use ipv4::Packet;
pub use reader::{Malformed, Reader};
