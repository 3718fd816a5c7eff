//! `pcap/NODE.pcap`: what tcpdump would have seen on each node's `wlan0`.
//!
//! Timestamps are the run's own time, so a run begins at the Unix epoch.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use pcap_file::pcap::{PcapHeader, PcapTsResolution, PcapWriter, RawPcapPacket};
use pcap_file::{DataLink, Endianness};

use super::Error;
use super::spool::Spool;
use crate::node::NodeId;
use crate::scenario::Scenario;
use crate::units::Time;

const SNAP_LENGTH: u32 = 262_144;
/// All captures' buffers together, unless that leaves each less than `SMALLEST_BATCH`.
const BUFFER_BYTES: usize = 8 << 20;
const SMALLEST_BATCH: usize = 2 << 10;
const LARGEST_BATCH: usize = 256 << 10;
const NANOS: u64 = 1_000_000_000;

const INFALLIBLE: &str = "a spool takes any bytes";

pub struct Pcaps {
    /// By node index.
    captures: Vec<Option<Capture>>,
    batch_bytes: usize,
}

impl Pcaps {
    pub fn create(folder: &Path, scenario: &Scenario) -> Result<Self, Error> {
        let (captured, path) = (&scenario.capture.nodes, folder.join("pcap"));
        let mut captures = Vec::new();
        if !captured.is_empty() {
            if let Err(cause) = std::fs::create_dir_all(&path) {
                return Err(Error::Write { path, cause });
            }
            captures.resize_with(scenario.node_count(), || None);
        }
        for &node in captured {
            let file = path.join(format!("{}.pcap", scenario.name_of(node)));
            captures[node.index()] = Some(Capture::create(file)?);
        }
        let share = BUFFER_BYTES / captured.len().max(1);
        Ok(Self {
            captures,
            batch_bytes: share.clamp(SMALLEST_BATCH, LARGEST_BATCH),
        })
    }

    #[inline]
    pub fn write(&mut self, node: NodeId, at: Time, frame: &[u8]) {
        if let Some(Some(capture)) = self.captures.get_mut(node.index()) {
            capture.write(at, frame);
            if capture.pending_bytes >= self.batch_bytes {
                capture.flush();
            }
        }
    }

    pub fn flush(&mut self) {
        self.captures.iter_mut().flatten().for_each(Capture::flush);
    }

    /// The first failure only: a full disk fails every capture alike.
    pub fn finish(self) -> Option<Error> {
        let captures = self.captures.into_iter().flatten();
        let failures = captures.filter_map(|capture| capture.writer.into_inner().finish());
        failures.reduce(|first, _| first)
    }
}

struct Capture {
    writer: PcapWriter<Spool>,
    pending_bytes: usize,
}

impl Capture {
    fn create(path: PathBuf) -> Result<Self, Error> {
        let header = PcapHeader {
            snaplen: SNAP_LENGTH,
            datalink: DataLink::ETHERNET,
            ts_resolution: PcapTsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        let mut capture = Self {
            writer: PcapWriter::with_header(Spool::create(path)?, header).expect(INFALLIBLE),
            pending_bytes: 0,
        };
        capture.flush();
        Ok(capture)
    }

    fn write(&mut self, at: Time, frame: &[u8]) {
        let kept = &frame[..frame.len().min(SNAP_LENGTH as usize)];
        let packet = RawPcapPacket {
            ts_sec: (at.as_nanos() / NANOS) as u32,
            ts_frac: (at.as_nanos() % NANOS) as u32,
            incl_len: kept.len() as u32,
            orig_len: frame.len() as u32,
            data: Cow::Borrowed(kept),
        };
        self.pending_bytes += self.writer.write_raw_packet(&packet).expect(INFALLIBLE);
    }

    fn flush(&mut self) {
        self.writer.flush().expect(INFALLIBLE);
        self.pending_bytes = 0;
    }
}
