//! The tables that say what a run keeps and how it is judged: `[capture]`, `[fidelity]`, `[reference]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::names::Names;
use super::reader::{Reader, Result};
use super::value::{Word, Words};
use super::{Capture, Fidelity, Reference};
use crate::units;

/// What a run keeps besides its results.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CaptureTable {
    /// The nodes that get a pcap file: "all" (the default), a list, or "none".
    nodes: Option<Words>,
    /// Whether to keep the trace that `analyze` and `explain` read; true by default.
    trace: Option<Word>,
}

impl CaptureTable {
    pub fn resolve(&mut self, reader: &Reader, names: &Names) -> Result<Capture> {
        Ok(Capture {
            nodes: names.select(reader, self.nodes.get_or_insert_with(|| "all".into()))?,
            trace: reader.choose(&mut self.trace, &[("true", true), ("false", false)])?,
        })
    }
}

/// How far the host may fall behind before a real-clock result is invalid.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FidelityTable {
    /// Work done later than this counts as late; "20ms" by default.
    lateness: Option<Word>,
    /// The share of the work that may be late; "5%" by default.
    late_share: Option<Word>,
    /// The share of the frames that the harness itself may lose; "0.1%" by default.
    dropped_share: Option<Word>,
}

impl FidelityTable {
    pub fn resolve(&mut self, reader: &Reader) -> Result<Fidelity> {
        Ok(Fidelity {
            lateness: reader.get(&mut self.lateness, "20ms", units::parse_duration)?,
            late_share: reader.get(&mut self.late_share, "5%", units::parse_ratio)?,
            dropped_share: reader.get(&mut self.dropped_share, "0.1%", units::parse_ratio)?,
        })
    }
}

/// Published figures, printed beside the run's own table at one node. They change no result.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReferenceTable {
    /// Where they are from.
    source: Word,
    /// The node whose table they stand beside.
    node: Word,
    /// Control overhead, like "1.12kbit".
    control: Word,
    /// Unwanted streams; "0kbit" by default.
    unwanted: Option<Word>,
    /// Effective data.
    data: Word,
}

impl ReferenceTable {
    pub fn resolve(&mut self, reader: &mut Reader, names: &Names) -> Result<Reference> {
        Ok(Reference {
            source: self.source.text().to_owned(),
            node: reader.parse(&self.node, |name| names.find(name))?,
            control_kbps: reader.bit_rate(&self.control)? / 1e3,
            unwanted_kbps: reader.bit_rate(self.unwanted.get_or_insert_with(|| "0kbit".into()))?
                / 1e3,
            data_kbps: reader.bit_rate(&self.data)? / 1e3,
        })
    }
}
