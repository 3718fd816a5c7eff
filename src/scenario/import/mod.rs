//! Other tools' mobility traces and topologies, as a [`Network`].
//!
//! The format is told from the content. A line that cannot be read is an error, whatever is merged
//! or ignored goes into one warning, and nothing in a file is ever executed.

mod effect;
mod format;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod geo;
mod limits;
mod notes;
mod roster;
mod source;
#[cfg(test)]
mod tests;
mod topology;
mod trace;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::input::{self, InputError, MAX_TEXT_BYTES};
use crate::medium::Profile;
use crate::mobility::{Point, Track};
use crate::units::Time;
use format::Format;
use source::Source;

type Result<T> = std::result::Result<T, InputError>;

/// What a file describes. Nodes are referred to by their index in `nodes`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub nodes: Vec<Node>,
    /// Up at time 0.
    pub links: Vec<Link>,
    /// In time order.
    pub changes: Vec<(Time, Change)>,
    /// In metres, where the file has one.
    pub range: Option<f64>,
    /// For every link, where the file has one.
    pub profile: Option<Profile>,
    /// Metres a pixel, where the file was drawn on a canvas. It is applied already.
    pub canvas_scale: Option<f64>,
    /// Files beside the main one that were read too, and that a copy of it needs.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub name: String,
    /// What the file calls the node, where the name does not say it.
    pub label: Option<String>,
    pub position: Option<Point>,
    pub track: Option<Track>,
}

/// One direction of a link.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub profile: Option<Profile>,
}

/// What happens to one direction of a link, each (from, to).
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Up(usize, usize),
    Down(usize, usize),
    Shape(usize, usize, Box<Profile>),
}

/// How to play a trace.
#[derive(Clone, Debug, Default)]
pub struct TraceOptions {
    /// The trace's time that becomes 0; it may be negative.
    pub offset_s: f64,
    pub speed_up: Option<f64>,
    /// From the trace's id to a node's name.
    pub names: BTreeMap<String, String>,
    /// 2 or 3, for a file that does not say.
    pub dimensions: Option<u8>,
    /// A link is up while its path loss is at most this.
    pub max_pathloss_db: Option<f64>,
    pub contacts: Option<Contacts>,
}

/// What overlapping contacts of one pair mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Contacts {
    /// The first `down` ends them all.
    #[default]
    LastEventWins,
    /// The link stays up until each `up` has had its `down`.
    Counting,
}

/// Reads a record of motion or of contacts.
pub fn read_trace(path: &Path, options: &TraceOptions) -> Result<Network> {
    let text = &input::read(path, MAX_TEXT_BYTES)?;
    let source = Source { path, text };
    match Format::of(source) {
        Some(Format::Trace(format)) => format.read(source, options),
        Some(other) => Err(other.under_wrong_key(source)),
        None => Err(format::unknown(source, trace::KNOWN)),
    }
}

/// Reads a graph. Motion that the file plays in a loop is repeated up to `end`.
pub fn read_topology(path: &Path, end: Time) -> Result<Network> {
    let text = &input::read(path, MAX_TEXT_BYTES)?;
    let source = Source { path, text };
    match Format::of(source) {
        Some(Format::Topology(format)) => format.read(source, end),
        Some(other) => Err(other.under_wrong_key(source)),
        None => Err(format::unknown(source, topology::KNOWN)),
    }
}
