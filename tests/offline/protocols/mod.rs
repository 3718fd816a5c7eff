//! The routing protocols, through the binary on the virtual clock.

mod aodv;
mod conformance;
mod dissector;
mod dvmrp;
mod odmrp;
mod performance;
