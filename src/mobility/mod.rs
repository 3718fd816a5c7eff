//! Who is where, and who hears whom, at every moment of a run.
//!
//! A [`Layout`] describes it; a [`Timeline`] plays it as link changes, in time order.
//! [`Layout::paths`] gives the motion alone.

mod course;
mod field;
mod grid;
mod layout;
mod leg;
mod links;
mod path;
mod point;
mod script;
mod timeline;

pub use layout::{Command, Fix, Layout, Motion, Track, Waypoint};
pub use path::Path;
pub use point::Point;
pub use timeline::{LinkChange, Timeline};
