//! Drives one routing protocol on real sockets and the real clock.

pub mod control;
