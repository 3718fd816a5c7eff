//! Recognises a datagram again: within one capture to find repeats, and across captures for delivery.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::link::Hop;
use crate::analysis::copies::Coverage;
use crate::wire::summary::ip::Ip;
use crate::wire::summary::{Datagram, Piece, Recent};

/// How many datagrams the captures remember together, unless that leaves each too few. All these
/// counts just fill a hash table.
const REMEMBERED_BY_ALL: usize = 112_000;
const FEWEST_REMEMBERED: usize = 1_750;
const MOST_REMEMBERED: usize = 14_000;
/// Twice this is less than the 65,536 datagrams after which IP IDs come round again.
const MATCHED: usize = 28_000;

/// A frame with data in it.
pub struct Sighted<'a> {
    pub piece: Piece,
    /// The application's own packet, unless this is a later fragment of a protocol's message.
    pub ip: Option<Ip<'a>>,
    /// Whether no protocol's header is before it.
    pub bare: bool,
    pub hop: Hop,
    pub interface: u32,
}

impl Sighted<'_> {
    /// Alike for frames that one station sent in the same way.
    fn voice(&self) -> u32 {
        let (hop, ttl) = (self.hop, self.ip.map(|ip| ip.ttl));
        FxBuildHasher.hash_one((hop.transmitter, hop.way, self.interface, ttl)) as u32
    }

    /// Whether a program could have sent these very bytes anew. Flows and daemons number theirs.
    fn may_be_anew(&self) -> bool {
        let unnumbered = self.bare && matches!(self.piece.datagram, Datagram::Other(_));
        unnumbered && self.piece.start == 0 && !self.hop.retry
    }
}

/// What a copy adds to what its capture had seen.
#[derive(Clone, Copy)]
pub struct News {
    pub fresh_bytes: u32,
    /// Whether it makes the datagram whole.
    pub completes: bool,
    /// How often the same bytes had been sent before, as other datagrams.
    pub edition: u32,
    /// What was given with the datagram's first copy.
    pub tally: Option<u32>,
}

struct Known {
    coverage: Coverage,
    first_voice: u32,
    edition: u32,
    tally: Option<u32>,
}

/// The latest datagrams of one capture.
pub struct Memory(Recent<u64, Known>);

impl Memory {
    pub fn one_of(captures: usize) -> Self {
        let share = REMEMBERED_BY_ALL / captures.next_power_of_two();
        Self(Recent::new(share.clamp(FEWEST_REMEMBERED, MOST_REMEMBERED)))
    }

    /// Equal bytes are a new datagram when the station that was first to send them does so again.
    #[inline]
    pub fn see(&mut self, copy: &Sighted, tally: impl FnOnce() -> Option<u32>) -> News {
        // The copies of a unicast flow to several receivers share a stamp.
        let name = FxBuildHasher.hash_one((copy.piece.datagram, copy.piece.destination));
        let (voice, mut is_first) = (copy.voice(), false);
        let known = self.0.entry(name, || {
            is_first = true;
            Known {
                coverage: Coverage::default(),
                first_voice: voice,
                edition: 0,
                tally: tally(),
            }
        });
        if !is_first && voice == known.first_voice && copy.may_be_anew() {
            known.coverage = Coverage::default();
            known.edition = known.edition.wrapping_add(1);
        }
        let was_whole = known.coverage.is_whole();
        News {
            fresh_bytes: known.coverage.add(&copy.piece),
            completes: !was_whole && known.coverage.is_whole(),
            edition: known.edition,
            tally: known.tally,
        }
    }
}

/// The latest datagrams of all captures.
pub struct Matcher(Recent<u64, ()>);

impl Default for Matcher {
    fn default() -> Self {
        Self(Recent::new(MATCHED))
    }
}

impl Matcher {
    /// Whether no capture has shown the datagram that starts in `copy`.
    pub fn is_new(&mut self, copy: &Sighted, edition: u32) -> bool {
        let name = (copy.piece.datagram, copy.piece.destination, edition);
        let mut is_new = false;
        self.0.entry(FxBuildHasher.hash_one(name), || is_new = true);
        is_new
    }
}
