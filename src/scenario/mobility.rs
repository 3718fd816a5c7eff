//! `[mobility]`: a recorded trace, or a model.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::network::NetworkDraft;
use super::reader::{Reader, Result};
use super::traces;
use super::value::{At, Word};

/// How the nodes move.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MobilityTable {
    /// An ns-2, BonnMotion, ONE, EMANE or CSV file.
    pub trace: Option<Word>,
    /// The trace's time that becomes 0.
    pub offset: Option<Word>,
    /// How many times faster the trace is played.
    pub speed_up: Option<Word>,
    /// From the trace's ids to nodes' names: { 0 = "A" }.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub names: BTreeMap<String, Word>,
    /// 2 or 3, for a trace that does not say.
    pub dimensions: Option<Word>,
    /// In an EMANE trace, a link is up while its path loss is at most this, like "100dB".
    pub max_pathloss: Option<Word>,
    /// What overlapping contacts in a ONE trace mean: "last-event" or "counting".
    pub contacts: Option<Word>,
}

impl MobilityTable {
    /// Runs after the keys of `[topology]` that declare nodes, and before its links and positions.
    pub fn resolve(
        table: &mut At<Self>,
        reader: &mut Reader,
        network: &mut NetworkDraft,
    ) -> Result<()> {
        traces::resolve_trace(reader, table, network)
    }
}
