//! Live captures: the server's copies of a node's frames, and the pcap stream that a client makes.
//!
//! Each watcher has a bounded queue and a thread. A slow one misses frames, and delays nobody.

use std::io::{self, BufWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TrySendError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriter};

use super::channel::Channel;
use crate::medium::Fate;
use crate::node::NodeId;
use crate::trace::{Clock, Engine, Record, Sink, What};
use crate::units::Time;
use crate::wire::Frame;

const FRAMES_WAITING: usize = 8192;
/// How often a watcher of a silent node is checked for having gone.
const IDLE_CHECK: Duration = Duration::from_secs(1);
/// How long watchers get at the end to read what is left.
const LAST_CALL: Duration = Duration::from_millis(500);

/// A frame with its time, and whether any was missed just before it.
type Sighting = (Time, bool, Frame);

struct Watcher {
    node: NodeId,
    queue: SyncSender<Sighting>,
    missed: bool,
    /// Disconnected when its thread has ended.
    done: Receiver<()>,
}

#[derive(Default)]
pub struct Watchers(Mutex<Vec<Watcher>>);

impl Watchers {
    fn lock(&self) -> MutexGuard<'_, Vec<Watcher>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the work of the watcher's thread.
    pub fn add(&self, node: NodeId) -> impl FnOnce(&Channel) + Send + use<> {
        let (queue, sightings) = mpsc::sync_channel(FRAMES_WAITING);
        let (busy, done) = mpsc::channel();
        self.lock().push(Watcher {
            node,
            queue,
            missed: false,
            done,
        });
        move |channel| {
            feed(channel, &sightings).ok();
            drop(busy);
        }
    }

    fn show(&self, at: Time, node: NodeId, frame: &Frame) {
        let stays = |watcher: &mut Watcher| watcher.node != node || watcher.offer(at, frame);
        self.lock().retain_mut(stays);
    }

    pub fn finish(self) {
        let limit = Instant::now() + LAST_CALL;
        let threads: Vec<_> = self.lock().drain(..).map(|watcher| watcher.done).collect();
        for done in threads {
            done.recv_timeout(limit.saturating_duration_since(Instant::now()))
                .ok();
        }
    }
}

impl Watcher {
    /// Says whether it is still there.
    fn offer(&mut self, at: Time, frame: &Frame) -> bool {
        match self.queue.try_send((at, self.missed, frame.clone())) {
            Ok(()) => self.missed = false,
            Err(TrySendError::Full(_)) => self.missed = true,
            Err(TrySendError::Disconnected(_)) => return false,
        }
        true
    }
}

/// Each frame follows three numbers: its time, 1 after a gap, and its length.
fn feed(channel: &Channel, sightings: &Receiver<Sighting>) -> io::Result<()> {
    let mut out = BufWriter::new(channel.stream());
    loop {
        let first = match sightings.recv_timeout(IDLE_CHECK) {
            Ok(first) => first,
            Err(RecvTimeoutError::Timeout) if !has_hung_up(channel) => continue,
            Err(_) => return Ok(()),
        };
        for (at, missed, frame) in [first].into_iter().chain(sightings.try_iter()) {
            let numbers = [at.as_nanos(), missed.into(), frame.bytes().len() as u64];
            out.write_all(numbers.map(u64::to_ne_bytes).as_flattened())?;
            out.write_all(frame.bytes())?;
        }
        out.flush()?;
    }
}

fn has_hung_up(channel: &Channel) -> bool {
    let mut closed = [PollFd::new(channel.stream().as_fd(), PollFlags::empty())];
    poll(&mut closed, PollTimeout::ZERO) == Ok(1)
}

/// Passes records on, and shows the watchers what a node's capture file gets.
pub struct Tee<'a, S> {
    pub sink: &'a mut S,
    pub watchers: &'a Watchers,
}

impl<S: Sink> Sink for Tee<'_, S> {
    fn record(&mut self, record: &Record) {
        if let What::Sent(frame) | What::Medium(Fate::Heard(frame)) = &record.what {
            self.watchers.show(record.at, record.node, frame);
        }
        self.sink.record(record);
    }

    fn announce(&mut self, clock: Clock, engine: Engine) {
        self.sink.announce(clock, engine);
    }

    fn flush(&mut self) {
        self.sink.flush();
    }
}

/// A node's frames, as a client gets them.
pub struct Frames(Channel);

impl Frames {
    pub(super) fn new(channel: Channel) -> Self {
        Self(channel)
    }

    /// Writes pcap to `out`, which is a writer of the descriptor `reader`, until the testbed or the
    /// reader has gone. `missed` is told of each gap.
    pub fn write_pcap(
        mut self,
        out: &mut dyn Write,
        reader: BorrowedFd<'_>,
        mut missed: impl FnMut(),
    ) -> io::Result<()> {
        let header = PcapHeader {
            datalink: DataLink::ETHERNET,
            ts_resolution: PcapTsResolution::NanoSecond,
            ..PcapHeader::default()
        };
        let mut pcap = PcapWriter::with_header(out, header).map_err(keeping_kind)?;
        loop {
            if self.0.0.buffer().is_empty() {
                pcap.flush().map_err(keeping_kind)?;
            }
            let Some((at, gap, frame)) = self.next(reader) else {
                return Ok(());
            };
            if gap {
                missed();
            }
            let packet =
                PcapPacket::new(at, frame.len() as u32, frame).map_err(io::Error::other)?;
            pcap.write_packet(&packet).map_err(keeping_kind)?;
        }
    }

    fn next(&mut self, reader: BorrowedFd<'_>) -> Option<(Duration, bool, Vec<u8>)> {
        if self.0.0.buffer().is_empty() {
            let frames = PollFd::new(self.0.stream().as_fd(), PollFlags::POLLIN);
            let mut both = [frames, PollFd::new(reader, PollFlags::empty())];
            poll(&mut both, PollTimeout::NONE).ok();
            (both[1].any() == Some(false)).then_some(())?;
        }
        let mut numbers = [[0; 8]; 3];
        self.0.0.read_exact(numbers.as_flattened_mut()).ok()?;
        let [at, missed, length] = numbers.map(u64::from_ne_bytes);
        let mut frame = vec![0; length as usize];
        self.0.0.read_exact(&mut frame).ok()?;
        Some((Duration::from_nanos(at), missed != 0, frame))
    }
}

/// So that a closed pipe can be told from a full disk.
fn keeping_kind(error: impl std::error::Error) -> io::Error {
    match error
        .source()
        .and_then(|cause| cause.downcast_ref::<io::Error>())
    {
        Some(cause) => io::Error::new(cause.kind(), cause.to_string()),
        None => io::Error::other(error.to_string()),
    }
}
