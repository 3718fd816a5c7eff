//! Who is where, and who hears whom, at every moment of a run.
//!
//! A [`Layout`] describes it; a [`Timeline`] plays it as link changes, in time order.

mod layout;
mod timeline;

pub use layout::{Command, Fix, Layout, Motion, Point, Track, Waypoint};
pub use timeline::{LinkChange, Timeline};
