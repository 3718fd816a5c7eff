//! The routing protocols, through the binary on the virtual clock.

mod conformance;
mod dvmrp;
mod odmrp;
mod performance;
