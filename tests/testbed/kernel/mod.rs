//! The kernel engine, and what both engines must do alike.

mod bridge;
mod conformance;
mod doctor;
mod reach;
pub mod trial;
