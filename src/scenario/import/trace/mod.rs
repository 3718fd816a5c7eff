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
        recording?.play(options)
    }
}
