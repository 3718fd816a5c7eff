//! The routing daemon: in a testbed's nodes, under other people's programs, and by itself.

mod programs;
mod protocols;
mod standalone;
