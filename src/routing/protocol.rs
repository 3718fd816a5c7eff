//! What a routing protocol is.

use serde::{Deserialize, Serialize};

/// Which of the applications' packets a protocol routes. The rest go one hop, as they would without it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Carries {
    pub multicast: bool,
    pub unicast: bool,
}

/// One of a protocol's tables, for people to read and for the storage metric.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// What its entries take when packed.
    pub bytes: usize,
}

/// What a daemon knows at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    pub tables: Vec<Table>,
    /// Packets that were dropped because they could not be parsed.
    pub malformed: u64,
    /// Datagrams that applications sent to a group with a TTL of 1, which no relay passes on.
    pub sent_with_ttl_1: u64,
}
