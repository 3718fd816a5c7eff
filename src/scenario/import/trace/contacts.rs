//! Contact traces of the ONE simulator: `TIME CONN HOST HOST up|down [INTERFACE]`.
//!
//! A contact joins its pair both ways, and the pair is linked while any interface has a contact.

use rustc_hash::FxHashMap;

use super::Recording;
use crate::scenario::import::source::{Kind, Source, is_digits, words};
use crate::scenario::import::{Change, Contacts, Result, limits};

const MESSAGE_EVENTS: [&str; 6] = ["C", "S", "DE", "A", "DR", "R"];
const GRAMMAR: &str = "a line is `TIME CONN HOST HOST up|down [INTERFACE]`";

struct Event<'a> {
    seconds: f64,
    pair: (usize, usize),
    up: bool,
    /// Empty, at the end of the line, where none is named.
    interface: &'a str,
}

pub fn read(source: Source<'_>, contacts: Contacts) -> Result<Recording<'_>> {
    let mut recording = Recording::new(source);
    let mut events = Vec::new();
    for line in source.lines() {
        if is_message_event(line) {
            recording.notes.count("message events ignored");
        } else {
            recording.count_event(line)?;
            events.push(event(line, &mut recording)?);
        }
    }
    events.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    play(&events, contacts, &mut recording)?;
    Ok(recording)
}

pub fn is_message_event(line: &str) -> bool {
    matches!(words(line, 4)[..], [time, kind, _, _]
        if MESSAGE_EVENTS.contains(&kind) && Kind::Time.parse(time).is_ok())
}

fn event<'a>(line: &'a str, recording: &mut Recording<'a>) -> Result<Event<'a>> {
    let source = recording.source;
    let refuse = |at, cause| source.error(at, cause).with_fix(GRAMMAR);
    let words = words(line, 7);
    let ([time, kind, a, b, state] | [time, kind, a, b, state, _]) = words[..] else {
        return Err(refuse(line, "a contact has five or six words"));
    };
    if !kind.eq_ignore_ascii_case("CONN") {
        return Err(refuse(kind, "this is no kind of event that ONE knows"));
    }
    let up = state.eq_ignore_ascii_case("up");
    if !up && !state.eq_ignore_ascii_case("down") {
        return Err(refuse(state, "a contact goes `up` or `down`"));
    }
    let (a, b) = (host(a, recording)?, host(b, recording)?);
    Ok(Event {
        seconds: source.number(time, Kind::Time)?,
        pair: (a.min(b), a.max(b)),
        up,
        interface: words.get(5).copied().unwrap_or(&line[line.len()..]),
    })
}

/// ONE drops a host's prefix, so `p12` and `c12` are both host 12.
fn host<'a>(word: &'a str, recording: &mut Recording<'a>) -> Result<usize> {
    let number = word.trim_start_matches(|c: char| !c.is_ascii_digit());
    if !is_digits(number) {
        let cause = "a host is a number, with or without a prefix such as `p`";
        return Err(recording.source.error(word, cause));
    }
    let node = recording.node(number, word)?;
    if number != word {
        recording.labels[node].get_or_insert(word);
    }
    Ok(node)
}

fn play(events: &[Event], contacts: Contacts, recording: &mut Recording) -> Result<()> {
    let mut open = FxHashMap::<_, u32>::default();
    let mut busy_interfaces = FxHashMap::<_, u32>::default();
    for event in events {
        let (a, b) = event.pair;
        if a == b {
            recording
                .notes
                .count("contacts of a host with itself ignored");
            continue;
        }
        limits::LINKS.check(open.len(), recording.source, event.interface)?;
        let count = open.entry((event.pair, event.interface)).or_default();
        if !apply(count, event.up, contacts) {
            recording.notes.count(match event.up {
                true => "ups of a link that was up (see `mobility.contacts`)",
                false if *count > 0 => "downs that left another contact open",
                false => "downs of a link that was down",
            });
            continue;
        }
        let busy = busy_interfaces.entry(event.pair).or_default();
        if apply(busy, event.up, Contacts::Counting) {
            let change = if event.up { Change::Up } else { Change::Down };
            let both_ways = [change(a, b), change(b, a)].map(|change| (event.seconds, change));
            recording.changes.extend(both_ways);
        }
    }
    Ok(())
}

/// Counts a contact in or out, and tells whether that began the first or ended the last.
fn apply(open: &mut u32, up: bool, contacts: Contacts) -> bool {
    let was_open = *open > 0;
    *open = match contacts {
        Contacts::LastEventWins => u32::from(up),
        Contacts::Counting if up => *open + 1,
        Contacts::Counting => open.saturating_sub(1),
    };
    was_open != (*open > 0)
}
