//! What `analyze` finds in captures, as `--json` prints it.

use std::net::IpAddr;

use serde::Serialize;

use crate::analysis::results::Table;

#[derive(Debug, Serialize)]
pub struct Findings {
    pub format: u32,
    pub captures: Vec<Capture>,
    pub wanted: Wanted,
    /// The largest first.
    pub streams: Vec<Stream>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Capture {
    pub file: String,
    pub packets: u64,
    /// On the wire, whatever the snap length.
    pub bytes: u64,
    /// From the earliest packet to the latest.
    pub duration_s: f64,
    pub control_packets: u64,
    pub data_packets: u64,
    pub other_packets: u64,
    /// The mean over wanted groups of the time from the first datagram to the last.
    pub session_s: Option<f64>,
    /// How many sessions were under way, on average, while any was.
    pub active_channels: f64,
    pub table: Table,
}

/// Which routed groups count as data.
#[derive(Debug, Serialize)]
pub struct Wanted {
    pub rule: Rule,
    pub groups: Vec<IpAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Rule {
    /// Those that the user named.
    Named,
    /// Those that the captures show somebody asking for.
    Joined,
    /// All, since the captures show nobody asking for any.
    All,
}

/// What the datagrams of one stream share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct StreamName {
    pub source: IpAddr,
    pub destination: IpAddr,
    pub protocol: u8,
    /// At the destination, for UDP and TCP.
    pub port: Option<u16>,
}

#[derive(Debug, Serialize)]
pub struct Stream {
    #[serde(flatten)]
    pub name: StreamName,
    pub wanted: bool,
    /// The different datagrams in all captures together.
    pub datagrams: u64,
    /// The captures that saw any of it.
    pub seen: Vec<Seen>,
    /// The busiest first.
    pub relays: Vec<Relay>,
}

/// One stream in one capture.
#[derive(Debug, Serialize)]
pub struct Seen {
    pub file: String,
    /// Whole datagrams, each once.
    pub received: u64,
    pub delivery_ratio: Option<f64>,
    /// Further copies, heard or sent.
    pub duplicates: u64,
    /// IP bytes of first copies.
    pub bytes: u64,
    pub duration_s: f64,
    /// Over the seconds of the capture's table.
    pub kbps: Option<f64>,
    pub longest_gap_ms: Option<f64>,
}

/// A station other than the source that transmitted a stream's data.
#[derive(Debug, Serialize)]
pub struct Relay {
    /// On the link.
    pub address: String,
    /// The capture that was taken there, if that can be told.
    pub file: Option<String>,
    pub frames: u64,
}
