//! Turns what passes the ports into records. A frame that enters a port was sent by its node, and
//! one that leaves a port is heard by it, so the records are what tcpdump in the node would see.

use std::num::NonZeroUsize;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use nix::sys::eventfd::{EfdFlags, EventFd};
use rustc_hash::FxHashMap;

use crate::medium::Fate;
use crate::node::{MAX_NODES, Mac, NodeId};
use crate::testbed::error::{Error, Step};
use crate::testbed::hub;
use crate::testbed::packet::{Seen, Tap};
use crate::testbed::worker::Shift;
use crate::trace::What;
use crate::units::Time;
use crate::wire::Frame;
use crate::wire::ethernet::Header;

/// Frames that may wait unread. Each copy of a broadcast takes a place.
const RING_FRAMES: NonZeroUsize = NonZeroUsize::new(8192).unwrap();
const RING_FRAMES_A_NODE: usize = 32;
const FRAMES_A_TURN: usize = 2048;
/// While frames come, they are read this often. Waking for each would slow their senders.
const PERIOD: Duration = Duration::from_micros(500);

pub struct Capture {
    tap: Tap,
    /// Never readable. It stands in for the tap while that is read by the clock.
    silent: EventFd,
    next_read: Option<Time>,
    frames: Frames,
}

impl Capture {
    pub fn open(nodes: usize) -> Result<Self, Error> {
        Ok(Self {
            tap: Tap::open(RING_FRAMES.saturating_add(nodes * RING_FRAMES_A_NODE))?,
            silent: EventFd::from_flags(EfdFlags::EFD_CLOEXEC).to("make an eventfd")?,
            next_read: None,
            frames: Frames {
                last_sent: vec![None; nodes],
                ..Frames::default()
            },
        })
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        match self.next_read {
            Some(_) => self.silent.as_fd(),
            None => self.tap.as_fd(),
        }
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.next_read
    }

    pub fn read(&mut self, shift: &mut Shift) {
        let moment = shift.clock.moment();
        let mut record = |seen: Seen| {
            let at = moment.time_of(seen.date);
            let node = hub::node_at(seen.interface, self.frames.last_sent.len());
            if let Some(node) = node.filter(|_| at > Time::ZERO) {
                shift
                    .records
                    .record(at, node, self.frames.what(node, &seen));
            }
        };
        let reads = std::iter::from_fn(|| self.tap.read(&mut record));
        self.next_read = match reads.take(FRAMES_A_TURN).count() {
            0 => None,
            FRAMES_A_TURN => Some(moment.now),
            _ => Some(moment.now + PERIOD),
        };
    }

    /// Frames that crossed a port while the ring was full, and so have no record.
    pub fn missed(&self) -> Result<u64, Error> {
        self.tap.dropped()
    }
}

/// Numbers the frames, and finds the sender of each that is heard.
#[derive(Default)]
struct Frames {
    count: u64,
    /// By node. A copy that is heard before its sender's next frame shares the frame.
    last_sent: Vec<Option<Frame>>,
    /// Who last sent from each address. Programs may use others than their node's own.
    senders: FxHashMap<Mac, NodeId>,
}

impl Frames {
    fn what(&mut self, node: NodeId, seen: &Seen) -> What {
        let source = Header::parse(seen.untagged).map_or([0; 6], |header| header.source);
        if seen.outgoing {
            // Only a corrupted address is unknown.
            let sender = self.senders.get(&source).copied().unwrap_or(node);
            return What::Medium(Fate::Heard(self.heard(sender, seen)));
        }
        if self.senders.len() >= MAX_NODES {
            self.senders.clear();
        }
        self.senders.insert(source, node);
        let frame = self.fresh(node, seen);
        self.last_sent[node.index()] = Some(frame.clone());
        What::Sent(frame)
    }

    fn heard(&mut self, sender: NodeId, seen: &Seen) -> Frame {
        match &self.last_sent[sender.index()] {
            Some(frame) if frame.bytes() == seen.untagged => frame.clone(),
            _ => self.fresh(sender, seen),
        }
    }

    fn fresh(&mut self, sender: NodeId, seen: &Seen) -> Frame {
        self.count += 1;
        Frame::new(self.count, sender, seen.to_bytes())
    }
}
