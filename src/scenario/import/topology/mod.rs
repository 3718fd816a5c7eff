//! Readers of topologies. Each fills a [`graph::Graph`].

mod core_xml;
mod dot;
mod graph;
mod graphml;
mod json;
mod xml;

pub use dot::is_dot;

use super::source::Source;
use super::{Network, Result};
use crate::units::Time;

pub const KNOWN: &str = "a topology is meshnet-lab JSON, NetJSON, GraphML, DOT or CORE XML";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TopologyFormat {
    Json,
    Xml,
    Dot,
}

impl TopologyFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "JSON",
            Self::Xml => "XML",
            Self::Dot => "a DOT graph",
        }
    }

    pub fn read(self, source: Source, end: Time) -> Result<Network> {
        match self {
            Self::Json => json::read(source),
            Self::Xml => read_xml(source, end),
            Self::Dot => dot::read(source),
        }
    }
}

fn read_xml(source: Source, end: Time) -> Result<Network> {
    let document = xml::parse(source)?;
    let root = xml::Element::root(&document, source);
    match root.name() {
        "graphml" => graphml::read(root),
        "scenario" => core_xml::read(root, end),
        _ => {
            let error = root.error("the root is neither `<graphml>` nor CORE's `<scenario>`");
            Err(error.with_fix(KNOWN))
        }
    }
}
