//! BonnMotion's own files: a line of `t x y` or `t x y z` waypoints for each node, from node 0.

use std::path::{Path, PathBuf};

use super::Recording;
use crate::input;
use crate::mobility::Point;
use crate::scenario::import::source::{Kind, Source, words};
use crate::scenario::import::{Network, Result, TraceOptions};

const MAX_PARAMS_BYTES: u64 = 16 << 20;
const DIMENSIONS_HINT: &str = "`mobility.dimensions` says whether a waypoint is `t x y` or \
                               `t x y z`; a table needs a header such as `time node x y`";

pub fn read(source: Source<'_>, dimensions: Option<u8>) -> Result<Recording<'_>> {
    let path = beside(source.path, &["params"]);
    let params = path
        .as_ref()
        .map(|path| input::read(path, MAX_PARAMS_BYTES));
    let mut recording = movements(source, &params.transpose()?.unwrap_or_default(), dimensions)?;
    recording.files.extend(path);
    Ok(recording)
}

/// Reads the movements that belong to the `.params` file `params`.
pub fn read_by_params(params: Source, options: &TraceOptions) -> Result<Network> {
    let path = beside(params.path, &["movements.gz", "movements"]).ok_or_else(|| {
        let cause = "these are BonnMotion's parameters, and no movements file is beside them";
        let fix = "give the `.movements.gz` or `.movements` file as `mobility.trace`";
        params.file_error(cause).with_fix(fix)
    })?;
    let text = &input::read(&path, input::MAX_TEXT_BYTES)?;
    let source = Source { path: &path, text };
    let mut recording = movements(source, params.text, options.dimensions)?;
    recording.files.push(path.clone());
    recording.play(options)
}

/// The file of the same scenario that has one of the `extensions`.
fn beside(path: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let packed = path.extension().is_some_and(|extension| extension == "gz");
    let plain = if packed {
        &path.with_extension("")
    } else {
        path
    };
    let mut candidates = extensions.iter().map(|ext| plain.with_extension(ext));
    candidates.find(|candidate| candidate != path && candidate.is_file())
}

fn parameter<'a>(params: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = params.lines().filter_map(|line| line.split_once('='));
    pairs.find_map(|(name, value)| (name.trim() == key).then_some(value.trim()))
}

pub fn is_marked_3d(text: &str) -> bool {
    let first = text.trim_start().lines().next().unwrap_or_default();
    let comment = first.strip_prefix('#');
    comment.is_some_and(|comment| comment.trim().eq_ignore_ascii_case("3D"))
}

fn movements<'a>(
    source: Source<'a>,
    params: &str,
    dimensions: Option<u8>,
) -> Result<Recording<'a>> {
    let mut recording = Recording::new(source);
    let says_3d = || is_marked_3d(source.text) || parameter(params, "J") == Some("3D");
    let has_altitude = dimensions.map_or_else(says_3d, |dimensions| dimensions == 3);
    if source.lines().take(4).all(|line| words(line, 2).len() == 1) {
        read_column(&mut recording)?;
    } else {
        for (id, line) in source.lines().enumerate() {
            let node = recording.node(&id.to_string(), line)?;
            read_line(&mut recording, node, line, has_altitude)?;
        }
    }
    let nodes = recording.tracks.len();
    let declared = parameter(params, "nn").and_then(|count| count.parse::<usize>().ok());
    if let Some(declared) = declared.filter(|&declared| declared != nodes) {
        let remark = format!("the `.params` file says {declared} nodes, but there are {nodes}");
        recording.notes.remark(remark);
    }
    Ok(recording)
}

fn read_line(recording: &mut Recording, node: usize, line: &str, has_altitude: bool) -> Result<()> {
    let source = recording.source;
    let mut words = line.split_whitespace();
    let mut latest = f64::NEG_INFINITY;
    while let Some(time) = words.next() {
        let seconds = source.number(time, Kind::Time)?;
        let point = point(source, time, &mut words, has_altitude)?;
        if seconds < latest {
            let cause = "this waypoint's time is before that of the one before it";
            return Err(source.error(time, cause).with_fix(DIMENSIONS_HINT));
        }
        latest = seconds;
        recording.add_waypoint(node, seconds, point, time)?;
    }
    Ok(())
}

/// The DisasterArea model writes `t x y status`, a number a line. Time restarts with each node.
fn read_column(recording: &mut Recording) -> Result<()> {
    let source = recording.source;
    let mut words = source.lines();
    let (mut node, mut latest) = (0, f64::INFINITY);
    while let Some(time) = words.next() {
        let seconds = source.number(time, Kind::Time)?;
        let with_status = point(source, time, &mut words, true)?;
        if seconds < latest || seconds == 0.0 {
            node = recording.node(&recording.tracks.len().to_string(), time)?;
        }
        latest = seconds;
        let point = Point {
            z: 0.0,
            ..with_status
        };
        recording.add_waypoint(node, seconds, point, time)?;
    }
    let remark = "read as DisasterArea's `t x y status`, with the status ignored";
    recording.notes.remark(remark);
    Ok(())
}

/// The coordinates that follow the word `time`.
fn point<'a>(
    source: Source,
    time: &str,
    words: &mut impl Iterator<Item = &'a str>,
    has_altitude: bool,
) -> Result<Point> {
    let mut coordinate = || match words.next() {
        Some(word) => source.number(word, Kind::Coordinate),
        None => {
            let error = source.error(time, "the waypoint that starts here lacks a number");
            Err(error.with_fix(DIMENSIONS_HINT))
        }
    };
    Ok(Point {
        x: coordinate()?,
        y: coordinate()?,
        z: if has_altitude { coordinate()? } else { 0.0 },
    })
}
