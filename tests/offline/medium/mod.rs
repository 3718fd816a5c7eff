//! The medium, through whole runs on the virtual clock.

mod keys;
mod ns3;
mod runs;
