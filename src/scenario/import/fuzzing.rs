//! Entry points for fuzzers and property tests: no bytes may make a reader panic, or yield a network
//! that the rest of the program could not take.

use std::path::Path;

use super::format::Format;
use super::roster::is_name;
use super::source::Source;
use super::topology::TopologyFormat;
use super::trace::TraceFormat;
use super::{Change, Network, Result, TraceOptions};
use crate::input;
use crate::units::Time;

/// What [`fuzz`] can read its bytes as; `any` tells the format from the content.
pub const FORMATS: [&str; 9] = [
    "any",
    "ns2",
    "bonnmotion",
    "one",
    "eel",
    "csv",
    "json",
    "xml",
    "dot",
];

const READERS: [Format; 8] = [
    Format::Trace(TraceFormat::Ns2),
    Format::Trace(TraceFormat::BonnMotion),
    Format::Trace(TraceFormat::Contacts),
    Format::Trace(TraceFormat::Eel),
    Format::Trace(TraceFormat::Table),
    Format::Topology(TopologyFormat::Json),
    Format::Topology(TopologyFormat::Xml),
    Format::Topology(TopologyFormat::Dot),
];

/// Reads `bytes` as the format with this index in [`FORMATS`], and panics if the result is unsound.
pub fn fuzz(format_index: usize, bytes: &[u8]) {
    let forced = format_index.checked_sub(1).map(|index| READERS[index]);
    match read(forced, bytes) {
        Ok(network) => assert_sound(&network),
        Err(error) => assert!(error.to_string().len() < 10_000, "{error}"),
    }
}

fn read(forced: Option<Format>, bytes: &[u8]) -> Result<Network> {
    // No companion file can be beside this one.
    let path = Path::new("/dev/null/input");
    let text = &input::decode(bytes.to_vec(), path)?;
    let source = Source { path, text };
    match forced.or_else(|| Format::of(source)) {
        Some(Format::Trace(format)) => format.read(source, &TraceOptions::default()),
        Some(Format::Topology(format)) => format.read(source, Time::from_secs_f64(100.0)),
        None => Err(super::format::unknown(source, "")),
    }
}

fn assert_sound(network: &Network) {
    let mut names = rustc_hash::FxHashSet::default();
    for node in &network.nodes {
        assert!(is_name(&node.name) && names.insert(&node.name), "{node:?}");
        let waypoints = node.track.iter().flat_map(|track| &track.waypoints);
        let times = waypoints.clone().map(|waypoint| waypoint.seconds);
        assert!(
            times.clone().is_sorted() && times.clone().all(f64::is_finite),
            "{node:?}"
        );
        let mut points = waypoints
            .map(|waypoint| waypoint.point)
            .chain(node.position);
        assert!(
            points.all(|point| (point.x + point.y + point.z).is_finite()),
            "{node:?}"
        );
    }
    let changed = network.changes.iter().map(|(_, change)| match *change {
        Change::Up(from, to) | Change::Down(from, to) | Change::Shape(from, to, _) => (from, to),
    });
    for (from, to) in network
        .links
        .iter()
        .map(|link| (link.from, link.to))
        .chain(changed)
    {
        assert!(from != to && from.max(to) < names.len(), "{from} -> {to}");
    }
    assert!(network.changes.is_sorted_by_key(|(time, _)| time));
    assert!(network.warnings.len() <= 1);
}
