//! The names of nodes, flows and processes, and lists of nodes.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::reader::{Reader, Result};
use super::value::{Word, Words};
use crate::input::{quoted, suggest};
use crate::node::{MAX_NODES, NodeId};

/// The longest host name that Linux and DNS both take.
const MAX_NAME_CHARS: usize = 63;

/// Names end up in paths, host names and commands, so only plain ones are taken.
pub fn check_name(name: &str) -> std::result::Result<String, String> {
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    if name.is_empty() || !name.chars().all(plain) {
        Err(format!(
            "the name {} may have only letters, digits, `_` and `-`",
            quoted(name)
        ))
    } else if name.len() > MAX_NAME_CHARS {
        Err(format!(
            "the name {} is past the limit of {MAX_NAME_CHARS} characters",
            quoted(name)
        ))
    } else {
        Ok(name.to_owned())
    }
}

/// The nodes, in order.
#[derive(Clone, Debug, Default)]
pub struct Names(IndexSet<String, FxBuildHasher>);

impl Names {
    pub fn of(names: &[String]) -> Self {
        Self(names.iter().cloned().collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.0[node.index()]
    }

    pub fn get(&self, name: &str) -> Option<NodeId> {
        self.0.get_index_of(name).map(|index| NodeId(index as u32))
    }

    /// The node with this name, which is new if there was none.
    pub fn add(&mut self, name: &str) -> std::result::Result<NodeId, String> {
        match self.get(name) {
            Some(node) => Ok(node),
            None if self.len() == MAX_NODES => Err(format!(
                "there are more nodes than the limit of {MAX_NODES}"
            )),
            None => Ok(NodeId(self.0.insert_full(check_name(name)?).0 as u32)),
        }
    }

    /// The node with this name, or a message with the nearest.
    pub fn find(&self, name: &str) -> std::result::Result<NodeId, String> {
        let name = name.trim();
        self.get(name).ok_or_else(|| {
            format!(
                "there is no node {}; {}",
                quoted(name),
                suggest(name, self.iter())
            )
        })
    }

    /// A name, or `FIRST..LAST` for those two and the nodes between them.
    pub fn span(
        &self,
        text: &str,
    ) -> std::result::Result<impl Iterator<Item = NodeId> + use<>, String> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        match (self.find(first)?, self.find(last)?) {
            (first, last) if first <= last => Ok((first.0..=last.0).map(NodeId)),
            _ => Err(format!("{} runs backwards", quoted(text))),
        }
    }

    /// `"all"`, `"none"`, or names and spans. Each node comes once.
    pub fn select(&self, reader: &Reader, words: &Words) -> Result<Vec<NodeId>> {
        if words.is("all") && self.get("all").is_none() {
            return Ok(NodeId::all(self.len()).collect());
        }
        if words.is("none") && self.get("none").is_none() {
            return Ok(Vec::new());
        }
        let mut nodes = IndexSet::<_, FxBuildHasher>::default();
        for item in words.items() {
            nodes.extend(reader.parse(&item, |text| self.span(text))?);
        }
        Ok(nodes.into_iter().collect())
    }
}

/// Checks the `name` of one of several tables, which by default is its kind and place.
pub fn table_name(
    reader: &Reader,
    key: &mut Option<Word>,
    kind: &str,
    taken: &mut IndexSet<String>,
) -> Result<String> {
    reader.get(
        key,
        &format!("{kind}{}", taken.len()),
        |text| match check_name(text)? {
            name if taken.insert(name.clone()) => Ok(name),
            name => Err(format!("the {kind} name {} is used twice", quoted(&name))),
        },
    )
}
