//! What `analyze` found in captures, as a screenful of plain text however many there are.

use std::net::SocketAddr;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::format::{columns, fixed, indented, inert, listed, page, percent, words};
use super::paper::{self, Column};
use crate::analysis::captures::findings::{Capture, Findings, Rule, Seen, Stream, StreamName};
use crate::wire::ipv4::UDP;
use crate::wire::summary::ip::TCP;

const MOST_CAPTURES: usize = 12;
const TABLES_ABREAST: usize = 3;
const MOST_TABLES: usize = 6;
const MOST_STREAMS: usize = 10;
/// For several captures, where each stream takes a block.
const MOST_STREAM_BLOCKS: usize = 3;
const MOST_NAMES: usize = 6;
const FIGURES: [&str; 5] = ["received", "dups", "kb/s", "seconds", "gap ms"];

/// Short names, by file.
type Names<'a> = IndexMap<&'a str, String>;

/// The text for `findings`. It ends in a newline.
pub fn render(findings: &Findings) -> String {
    let names = names(&findings.captures);
    let blocks = [files(&findings.captures, &names)].into_iter();
    let blocks = blocks.chain(tables(&findings.captures, &names));
    let blocks = blocks.chain([vec![wanted(findings)]]);
    page(blocks.chain(streams(&findings.streams, &names)))
}

/// File names without folder and ending, unless two are then alike.
fn names(captures: &[Capture]) -> Names<'_> {
    let files = captures.iter().map(|capture| capture.file.as_str());
    let stem = |file: &str| {
        let stem = Path::new(file.trim_end_matches(".gz")).file_stem();
        inert(&stem.unwrap_or_default().to_string_lossy())
    };
    let stems: IndexSet<_> = files.clone().map(stem).collect();
    if stems.len() == captures.len() {
        files.zip(stems).collect()
    } else {
        files.map(|file| (file, inert(file))).collect()
    }
}

fn title(what: &str, most: usize, count: usize) -> String {
    if count > most {
        format!("{what} ({most} of {count}; --json has all)")
    } else {
        what.to_owned()
    }
}

fn files(captures: &[Capture], names: &Names) -> Vec<String> {
    let head = words(&[
        "", "packets", "bytes", "seconds", "control", "data", "other",
    ]);
    let rows = captures.iter().take(MOST_CAPTURES).map(|capture| {
        vec![
            names[capture.file.as_str()].clone(),
            capture.packets.to_string(),
            capture.bytes.to_string(),
            fixed(Some(capture.duration_s), 3),
            capture.control_packets.to_string(),
            capture.data_packets.to_string(),
            capture.other_packets.to_string(),
        ]
    });
    let mut lines = vec![title("Captures", MOST_CAPTURES, captures.len())];
    lines.extend(columns([head].into_iter().chain(rows), 1));
    lines
}

fn tables(captures: &[Capture], names: &Names) -> Vec<Vec<String>> {
    let abreast = captures[..captures.len().min(MOST_TABLES)].chunks(TABLES_ABREAST);
    let mut blocks: Vec<_> = abreast.map(|shown| table(shown, names)).collect();
    if let Some(first) = blocks.first_mut() {
        first.insert(0, title("Sent and heard", MOST_TABLES, captures.len()));
    }
    blocks
}

fn table(shown: &[Capture], names: &Names) -> Vec<String> {
    let column = |it: &Capture| Column::of(&names[it.file.as_str()], &it.table);
    let row = |name: &str, value: fn(&Capture) -> Option<f64>| {
        let cells = (shown.iter()).flat_map(|it| [fixed(value(it), 2), String::new()]);
        [name.to_owned()].into_iter().chain(cells).collect()
    };
    let mut rows = paper::rows(&shown.iter().map(column).collect::<Vec<_>>());
    rows.push(row("Session length (s)", |it| it.session_s));
    rows.push(row("Active channels", |it| Some(it.active_channels)));
    columns(rows, 1)
}

fn wanted(findings: &Findings) -> String {
    let groups = findings.wanted.groups.iter().map(ToString::to_string);
    let groups = listed(groups, MOST_NAMES);
    match findings.wanted.rule {
        Rule::Named if groups.is_empty() => "Wanted groups: none, by --group".to_owned(),
        Rule::Named => format!("Wanted groups: {groups}, by --group"),
        Rule::Joined => format!("Wanted groups: {groups}, seen joined (--group overrides)"),
        Rule::All => "Wanted groups: all, since no join was seen (--group overrides)".to_owned(),
    }
}

fn streams(streams: &[Stream], names: &Names) -> Vec<Vec<String>> {
    if streams.is_empty() {
        return Vec::new();
    } else if names.len() == 1 {
        return vec![stream_list(streams)];
    }
    let shown = streams.iter().take(MOST_STREAM_BLOCKS);
    let mut blocks: Vec<_> = shown.map(|stream| stream_block(stream, names)).collect();
    blocks[0].insert(0, title("Streams", MOST_STREAM_BLOCKS, streams.len()));
    blocks
}

/// A row for each stream of a single capture.
fn stream_list(streams: &[Stream]) -> Vec<String> {
    let rows = streams.iter().take(MOST_STREAMS).flat_map(|stream| {
        let row = |seen| [label(stream)].into_iter().chain(figures(seen)).collect();
        stream.seen.iter().map(row)
    });
    let head = words(&[&[""], &FIGURES[..]].concat());
    let mut lines = vec![title("Streams", MOST_STREAMS, streams.len())];
    lines.extend(columns([head].into_iter().chain(rows), 1));
    lines
}

/// One stream in each capture that saw it.
fn stream_block(stream: &Stream, names: &Names) -> Vec<String> {
    let rows = stream.seen.iter().take(MOST_CAPTURES).map(|seen| {
        let name = names[seen.file.as_str()].clone();
        let start = [name, percent(seen.delivery_ratio)];
        start.into_iter().chain(figures(seen)).collect()
    });
    let head = words(&[&["at", "delivery"], &FIGURES[..]].concat());
    let heading = format!("{}: {} datagrams", label(stream), stream.datagrams);
    let mut lines = vec![title(&heading, MOST_CAPTURES, stream.seen.len())];
    lines.extend(columns([head].into_iter().chain(rows), 1));
    lines.extend(absent(stream, names));
    lines.push(relays(stream, names));
    lines.iter().map(|line| indented(line)).collect()
}

fn absent(stream: &Stream, names: &Names) -> Option<String> {
    let saw: IndexSet<_> = stream.seen.iter().map(|seen| seen.file.as_str()).collect();
    let others = names.iter().filter(|(file, _)| !saw.contains(*file));
    let others = listed(others.map(|(_, name)| name.clone()), MOST_NAMES);
    (!others.is_empty()).then(|| indented(&format!("Not seen at {others}")))
}

fn relays(stream: &Stream, names: &Names) -> String {
    let relays = stream.relays.iter().map(|relay| {
        let name = relay.file.as_deref().map(|file| &names[file]);
        format!("{} ({})", name.unwrap_or(&relay.address), relay.frames)
    });
    indented(&match listed(relays, MOST_NAMES).as_str() {
        "" => "No relays".to_owned(),
        relays => format!("Relayed by {relays}"),
    })
}

fn figures(seen: &Seen) -> [String; FIGURES.len()] {
    [
        seen.received.to_string(),
        seen.duplicates.to_string(),
        fixed(seen.kbps, 2),
        fixed(Some(seen.duration_s), 3),
        fixed(seen.longest_gap_ms, 0),
    ]
}

fn label(stream: &Stream) -> String {
    let StreamName {
        source,
        destination,
        protocol,
        port,
    } = stream.name;
    let to = port.map_or(destination.to_string(), |port| {
        SocketAddr::new(destination, port).to_string()
    });
    let protocol = match protocol {
        UDP => "UDP".to_owned(),
        TCP => "TCP".to_owned(),
        number => format!("protocol {number}"),
    };
    let remark = if stream.wanted { "" } else { ", unwanted" };
    format!("{source} > {to} {protocol}{remark}")
}
