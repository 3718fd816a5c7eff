//! The testbed paper's table from anybody's captures, one for each node, by the rules of a run.
//!
//! The captures are read side by side in the order of their timestamps, each once, in memory that
//! does not grow with their length. Damage ends a capture, and what came before it still counts.

mod datagrams;
mod file;
pub mod findings;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod link;
mod relays;
mod span;
mod streams;
mod tape;
#[cfg(test)]
mod tests;
mod traffic;
mod wanted;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io::Read;
use std::net::IpAddr;
use std::ops::Range;
use std::time::Duration;

use self::findings::Findings;
use self::tape::Tape;
use self::traffic::Traffic;
use super::results::FORMAT;
use crate::input::InputError;
use crate::units::Time;

/// All captures' buffers together, unless that leaves each less than `SMALLEST_BUFFER`.
const BUFFER_BYTES: usize = 4 << 20;
const SMALLEST_BUFFER: usize = 4 << 10;
const LARGEST_BUFFER: usize = 128 << 10;
/// A capture from before this is a simulator's, whose clock started at 0.
const END_OF_1970: Time = Time::from_nanos(365 * 86_400 * 1_000_000_000);

/// One node's capture.
pub struct Input<'a> {
    pub file: String,
    pub source: Box<dyn Read + 'a>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Options {
    /// The wanted groups, unless they are to be learned from the captures.
    pub groups: Option<Vec<IpAddr>>,
    pub control_ports: Vec<u16>,
    /// The part that tables and streams are of. It does not run backwards.
    pub during: Option<Range<Duration>>,
}

/// The findings in the captures that could be read, and why the others could not.
pub fn analyze(inputs: Vec<Input>, options: &Options) -> (Findings, Vec<InputError>) {
    let buffer_bytes = (BUFFER_BYTES / inputs.len().max(1)).clamp(SMALLEST_BUFFER, LARGEST_BUFFER);
    let (mut tapes, mut refusals) = (Vec::new(), Vec::new());
    for input in inputs {
        match Tape::open(input, buffer_bytes) {
            Ok(tape) => tapes.push(tape),
            Err(refusal) => refusals.push(refusal),
        }
    }
    let mut traffic = Traffic::new(tapes.len(), options, time_zero(&tapes));
    play_in_order(&mut tapes, &mut traffic);
    refusals.extend(tapes.iter().filter_map(Tape::refusal));
    (conclude(&tapes, traffic, options), refusals)
}

fn time_zero(tapes: &[Tape]) -> Time {
    let first = tapes.iter().filter_map(Tape::next_at).min();
    first.filter(|&at| at >= END_OF_1970).unwrap_or_default()
}

fn play_in_order(tapes: &mut [Tape], traffic: &mut Traffic) {
    let turn = |(tape, capture): (&Tape, u32)| Some(Reverse((tape.next_at()?, capture)));
    let mut turns: BinaryHeap<_> = tapes.iter().zip(0..).filter_map(turn).collect();
    while let Some(mut earliest) = turns.peek_mut() {
        let Reverse((_, capture)) = *earliest;
        let tape = &mut tapes[capture as usize];
        tape.play(capture, traffic);
        match turn((tape, capture)) {
            Some(next) => *earliest = next,
            None => _ = PeekMut::pop(earliest),
        }
    }
}

fn conclude(tapes: &[Tape], traffic: Traffic, options: &Options) -> Findings {
    let (streams, groups) = (traffic.streams, traffic.groups);
    let mut shares = streams.shares(tapes.len(), &groups);
    for (share, rest) in shares.iter_mut().zip(&traffic.usage) {
        share.usage.absorb(rest, true);
    }
    let found = (tapes.iter().zip(shares)).map(|(tape, share)| tape.findings(share, options));
    let mut captures: Vec<_> = found.collect();
    let (files, seconds): (Vec<_>, Vec<_>) = (captures.iter())
        .map(|capture| (capture.file.clone(), capture.table.seconds))
        .unzip();
    let mut readable = tapes.iter().map(|tape| tape.refusal().is_none());
    captures.retain(|_| readable.next() == Some(true));
    let limits = streams.warnings().chain(groups.warning());
    Findings {
        format: FORMAT,
        captures,
        warnings: file_warnings(tapes).into_iter().chain(limits).collect(),
        streams: streams.finish(&files, &seconds, &groups),
        wanted: groups.finish(),
    }
}

fn file_warnings(tapes: &[Tape]) -> Vec<String> {
    let readable = || tapes.iter().filter(|tape| tape.refusal().is_none());
    let timed: Vec<_> = readable().filter(|it| it.span.seconds() > 0.0).collect();
    let overlapping = |tape: &Tape| {
        timed
            .iter()
            .filter(|it| it.span.overlaps(tape.span))
            .count()
    };
    let apart = (timed.iter()).filter(|tape| timed.len() > 1 && overlapping(tape) == 1);
    let clocks = apart.map(|tape| {
        format!(
            "{}: it shares no moment with another capture; if its clock was wrong, shift it with `editcap -t`",
            tape.file
        )
    });
    readable().flat_map(Tape::warnings).chain(clocks).collect()
}
