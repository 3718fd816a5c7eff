//! Tells a file's format from its content; its name counts for nothing.

use super::source::{Source, words};
use super::topology::{TopologyFormat, is_dot};
use super::trace::{TraceFormat, table};
use crate::input::InputError;

/// A few bad lines at the start must not hide the format, or their error could not be given.
const LINES_LOOKED_AT: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Trace(TraceFormat),
    Topology(TopologyFormat),
}

impl Format {
    pub fn of(source: Source) -> Option<Self> {
        let topology = match source.text.trim_start().chars().next()? {
            '{' => Some(TopologyFormat::Json),
            '[' if !table::has_header(source) => Some(TopologyFormat::Json),
            '<' => Some(TopologyFormat::Xml),
            _ => is_dot(source).then_some(TopologyFormat::Dot),
        };
        let trace = || trace_format(source).map(Self::Trace);
        topology.map(Self::Topology).or_else(trace)
    }

    pub fn under_wrong_key(self, source: Source) -> InputError {
        let (name, kind, key) = match self {
            Self::Trace(format) => (format.name(), "trace", "mobility.trace"),
            Self::Topology(format) => (format.name(), "topology", "topology.file"),
        };
        let cause = format!("this is {name}, which is read only as a {kind}");
        let fix = format!("give it as `{key}`");
        source.file_error(cause).with_fix(fix)
    }
}

fn trace_format(source: Source) -> Option<TraceFormat> {
    let lines = source.lines().take(LINES_LOOKED_AT);
    let by_keyword = lines.clone().find_map(|line| match words(line, 2)[..] {
        [first, ..] if first.starts_with('$') => Some(TraceFormat::Ns2),
        [_, second] if second.eq_ignore_ascii_case("CONN") => Some(TraceFormat::Contacts),
        [_, second] if second.to_ascii_lowercase().starts_with("nem:") => Some(TraceFormat::Eel),
        _ => None,
    });
    let is_parameter = |line: &str| line.starts_with("model=") || line.starts_with("nn=");
    by_keyword
        .or_else(|| table::has_header(source).then_some(TraceFormat::Table))
        .or_else(|| {
            lines
                .clone()
                .any(is_parameter)
                .then_some(TraceFormat::Params)
        })
        .or_else(|| by_numbers(source))
}

/// Formats with no keyword and no header.
fn by_numbers(source: Source) -> Option<TraceFormat> {
    let mut lines = source.lines().take(LINES_LOOKED_AT);
    if table::is_bare(source) {
        return Some(TraceFormat::Table);
    }
    if lines.clone().any(super::trace::contacts::is_message_event) {
        return Some(TraceFormat::Contacts);
    }
    let numeric = |line| {
        words(line, 2)
            .iter()
            .all(|word| word.parse::<f64>().is_ok())
    };
    lines.any(numeric).then_some(TraceFormat::BonnMotion)
}

pub fn unknown(source: Source, known: &str) -> InputError {
    let error = match source.lines().next() {
        Some(line) => match table::missing_column(source, line) {
            Some(name) => source.error(line, format!("no column is called `{name}`")),
            None => source.error(line, "no known format starts like this"),
        },
        None => source.file_error("the file is empty, or has only comments"),
    };
    error.with_fix(known)
}
