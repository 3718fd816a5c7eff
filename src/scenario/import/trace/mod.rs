//! Readers of traces. Each gives a [`Recording`], in the trace's own ids and times.

mod bonnmotion;
pub mod contacts;
mod course;
mod eel;
pub mod ns2;
mod recording;
pub mod table;

pub use recording::Recording;

use super::source::Source;
use super::{Network, Result, TraceOptions};

pub const KNOWN: &str = "a trace is ns-2 movement, BonnMotion movements, ONE contacts, EMANE EEL, \
                         or CSV with the header `time,node,x,y`";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceFormat {
    Ns2,
    BonnMotion,
    /// The companion of a BonnMotion file.
    Params,
    Contacts,
    Eel,
    Table,
}

impl TraceFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ns2 => "ns-2 movement",
            Self::BonnMotion | Self::Params => "a BonnMotion file",
            Self::Contacts => "a ONE contact file",
            Self::Eel => "an EMANE event log",
            Self::Table => "a table of positions",
        }
    }

    pub fn read(self, source: Source, options: &TraceOptions) -> Result<Network> {
        let recording = match self {
            Self::Params => return bonnmotion::read_by_params(source, options),
            Self::Ns2 => ns2::read(source, options.dimensions),
            Self::BonnMotion => bonnmotion::read(source, options.dimensions),
            Self::Contacts => contacts::read(source, options.contacts.unwrap_or_default()),
            Self::Eel => eel::read(source, options.max_pathloss_db),
            Self::Table => table::read(source),
        };
        let mut recording = recording?;
        for key in self.unused_keys(options) {
            recording
                .notes
                .remark(format!("`mobility.{key}` does nothing for {}", self.name()));
        }
        recording.play(options)
    }

    fn unused_keys(self, options: &TraceOptions) -> impl Iterator<Item = &'static str> {
        let has_dimensions = matches!(self, Self::Ns2 | Self::BonnMotion);
        let keys = [
            (
                "dimensions",
                options.dimensions.is_some() && !has_dimensions,
            ),
            (
                "max_pathloss",
                options.max_pathloss_db.is_some() && self != Self::Eel,
            ),
            (
                "contacts",
                options.contacts.is_some() && self != Self::Contacts,
            ),
        ];
        keys.into_iter()
            .filter_map(|(key, unused)| unused.then_some(key))
    }
}
