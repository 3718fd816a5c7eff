//! Sums for each stream in each capture, up to a limit.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::datagrams::{News, Sighted};
use super::findings::{Seen, Stream, StreamName};
use super::relays::Transmissions;
use super::span::Span;
use super::wanted::{Groups, is_routed_group};
use crate::analysis::usage::Usage;
use crate::analysis::{millis, ratio};
use crate::node::Mac;
use crate::units::Time;
use crate::wire::summary::{Content, Role};

/// How many pairs of stream and capture are kept, and how many more for each further capture.
const TALLIES: usize = 10_000;
const TALLIES_PER_CAPTURE: usize = 200;
const TRANSMITTERS_PER_TALLY: usize = 5;

/// One stream in all captures.
#[derive(Default)]
struct Overall {
    datagrams: u64,
    /// The first to transmit it with the highest TTL is taken for its source.
    source: Option<(u8, Mac)>,
}

/// One stream in one capture.
#[derive(Default)]
struct Tally {
    usage: Usage,
    received: u64,
    duplicates: u64,
    bytes: u64,
    span: Span,
    longest_gap: Option<Duration>,
}

impl Tally {
    #[inline]
    fn add(&mut self, at: Time, content: &Content, copy: &Sighted, news: News) {
        self.usage.add(content, news.fresh_bytes);
        self.bytes += u64::from(news.fresh_bytes);
        self.received += u64::from(news.completes);
        if news.fresh_bytes > 0 {
            self.longest_gap = self.longest_gap.max(self.span.last().map(|last| at - last));
            self.span.include(at);
        } else if copy.piece.start == 0 {
            self.duplicates += 1;
        }
    }

    fn is_empty(&self) -> bool {
        self.bytes == 0 && self.duplicates == 0
    }

    fn seen(&self, file: &str, datagrams: u64, seconds: f64) -> Seen {
        Seen {
            file: file.to_owned(),
            received: self.received,
            delivery_ratio: ratio(self.received, datagrams),
            duplicates: self.duplicates,
            bytes: self.bytes,
            duration_s: self.span.seconds(),
            kbps: (seconds > 0.0).then(|| self.bytes as f64 * 8.0 / 1000.0 / seconds),
            longest_gap_ms: self.longest_gap.map(millis),
        }
    }
}

/// What the streams add to one capture's table.
#[derive(Clone, Default)]
pub struct Share {
    pub usage: Usage,
    /// By wanted group.
    pub sessions: BTreeMap<IpAddr, Span>,
}

pub struct Streams {
    streams: IndexMap<StreamName, Overall, FxBuildHasher>,
    /// By stream and capture.
    tallies: IndexMap<(u32, u32), Tally, FxBuildHasher>,
    transmissions: Transmissions,
    limit: usize,
    overflowed: bool,
}

impl Streams {
    pub fn new(captures: usize) -> Self {
        let limit = TALLIES + TALLIES_PER_CAPTURE * captures.saturating_sub(1);
        Self {
            streams: IndexMap::default(),
            tallies: IndexMap::default(),
            transmissions: Transmissions::new(limit * TRANSMITTERS_PER_TALLY),
            limit,
            overflowed: false,
        }
    }

    /// The number under which a stream is summed in a capture, if there is room for it.
    #[inline]
    pub fn tally(&mut self, name: StreamName, capture: u32) -> Option<u32> {
        let stream = self.streams.get_index_of(&name);
        let known = stream.and_then(|it| self.tallies.get_index_of(&(it as u32, capture)));
        let tally = known.or_else(|| self.add_tally(name, capture))?;
        Some(tally as u32)
    }

    #[cold]
    fn add_tally(&mut self, name: StreamName, capture: u32) -> Option<usize> {
        if self.tallies.len() == self.limit {
            self.overflowed = true;
            return None;
        }
        let stream = self.streams.entry(name);
        let key = (stream.index() as u32, capture);
        stream.or_default();
        Some(self.tallies.insert_full(key, Tally::default()).0)
    }

    /// Counts a copy. `is_new` says that no capture had shown its datagram.
    #[inline]
    pub fn add(&mut self, at: Time, content: &Content, copy: &Sighted, news: News, is_new: bool) {
        let tally = news
            .tally
            .and_then(|it| self.tallies.get_index_mut(it as usize));
        let Some((&(stream, capture), tally)) = tally else {
            return;
        };
        tally.add(at, content, copy, news);
        let overall = &mut self.streams[stream as usize];
        // No capture can have more than there were, even if the matching has forgotten some.
        overall.datagrams = tally.received.max(overall.datagrams + u64::from(is_new));
        if let (Role::Data, Some(station), false) =
            (content.role, copy.hop.transmitter, copy.hop.retry)
        {
            self.transmissions.add(stream, capture, station, at);
            let ttl = copy.ip.map_or(0, |ip| ip.ttl);
            if overall.source.is_none_or(|(highest, _)| ttl > highest) {
                overall.source = Some((ttl, station));
            }
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let limit = self.limit;
        let overflow = self.overflowed.then(|| {
            format!("streams past the limit of {limit} are in the tables but are not listed")
        });
        overflow.into_iter().chain(self.transmissions.warning())
    }

    /// By capture.
    pub fn shares(&self, captures: usize, groups: &Groups) -> Vec<Share> {
        let mut shares = vec![Share::default(); captures];
        for (&(stream, capture), tally) in &self.tallies {
            let (share, to) = (&mut shares[capture as usize], self.destination(stream));
            share.usage.absorb(&tally.usage, groups.is_wanted(to));
            if groups.is_wanted(to) && is_routed_group(to) && tally.bytes > 0 {
                share.sessions.entry(to).or_default().absorb(tally.span);
            }
        }
        shares
    }

    fn destination(&self, stream: u32) -> IpAddr {
        self.streams.keys()[stream as usize].destination
    }

    /// `files` and `seconds` are by capture.
    pub fn finish(mut self, files: &[String], seconds: &[f64], groups: &Groups) -> Vec<Stream> {
        let source = |stream: u32| Some(self.streams[stream as usize].source?.1);
        let mut relays = self.transmissions.relays(files, source);
        let streams = self
            .streams
            .iter()
            .zip(0..)
            .map(|((&name, overall), index)| Stream {
                name,
                wanted: groups.is_wanted(name.destination),
                datagrams: overall.datagrams,
                seen: Vec::new(),
                relays: relays.remove(&index).unwrap_or_default(),
            });
        let mut streams: Vec<_> = streams.collect();
        self.tallies.sort_unstable_keys();
        for (&(stream, capture), tally) in self.tallies.iter().filter(|(_, it)| !it.is_empty()) {
            let (stream, capture) = (&mut streams[stream as usize], capture as usize);
            let seen = tally.seen(&files[capture], stream.datagrams, seconds[capture]);
            stream.seen.push(seen);
        }
        streams.retain(|stream| !stream.seen.is_empty());
        streams.sort_by_cached_key(|stream| Reverse(stream.seen.iter().map(|it| it.bytes).max()));
        streams
    }
}
