//! `pcap/NODE.pcap`: what tcpdump would have seen on each node's `wlan0`.
//!
//! Timestamps are the run's own time, so a run begins at the Unix epoch.

use std::borrow::Cow;
use std::path::Path;

use pcap_file::pcap::{PcapHeader, PcapTsResolution, RawPcapPacket};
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

/// By node index.
pub struct Pcaps(Vec<Option<Spool>>);

impl Pcaps {
    pub fn create(folder: &Path, scenario: &Scenario) -> Result<Self, Error> {
        let captured = &scenario.capture.nodes;
        if captured.is_empty() {
            return Ok(Self(Vec::new()));
        }
        let path = folder.join("pcap");
        if let Err(cause) = std::fs::create_dir_all(&path) {
            return Err(Error::Write { path, cause });
        }
        let batch = (BUFFER_BYTES / captured.len()).clamp(SMALLEST_BATCH, LARGEST_BATCH);
        let header = header();
        let mut spools: Vec<_> = scenario.nodes().map(|_| None).collect();
        for &node in captured {
            let file = path.join(format!("{}.pcap", scenario.name_of(node)));
            spools[node.index()] = Some(Spool::create(file, &header, batch)?);
        }
        Ok(Self(spools))
    }

    #[inline]
    pub fn write(&mut self, node: NodeId, at: Time, frame: &[u8]) {
        if let Some(Some(spool)) = self.0.get_mut(node.index()) {
            append(&mut spool.pending, at, frame);
            spool.flush_if_full();
        }
    }

    pub fn flush(&mut self) {
        self.0.iter_mut().flatten().for_each(Spool::flush);
    }

    /// The first failure only: a full disk fails every capture alike.
    pub fn finish(self) -> Option<Error> {
        let failures = self.0.into_iter().flatten().filter_map(Spool::finish);
        failures.reduce(|first, _| first)
    }
}

fn header() -> Vec<u8> {
    let header = PcapHeader {
        snaplen: SNAP_LENGTH,
        datalink: DataLink::ETHERNET,
        ts_resolution: PcapTsResolution::NanoSecond,
        endianness: Endianness::Little,
        ..PcapHeader::default()
    };
    let mut bytes = Vec::new();
    header.write_to(&mut bytes).expect("a Vec takes any bytes");
    bytes
}

fn append(pending: &mut Vec<u8>, at: Time, frame: &[u8]) {
    let kept = &frame[..frame.len().min(SNAP_LENGTH as usize)];
    let packet = RawPcapPacket {
        ts_sec: (at.as_nanos() / NANOS) as u32,
        ts_frac: (at.as_nanos() % NANOS) as u32,
        incl_len: kept.len() as u32,
        orig_len: frame.len() as u32,
        data: Cow::Borrowed(kept),
    };
    packet
        .write_to::<_, byteorder_slice::LittleEndian>(pending)
        .expect("a Vec takes any bytes");
}
