//! The parts of a JSON graph that are kept. All else is skipped unread, so memory follows the
//! number of nodes and links and not the size of the file.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, SeqAccess, Visitor};

use super::loose::Loose;
use crate::input::Place;
use crate::scenario::import::Result;
use crate::scenario::import::limits::{LINKS, Limit, NESTING, NODES};
use crate::scenario::import::source::{Kind, Source};

/// Ids may repeat, so the list of nodes may be longer than the limit on nodes.
const NODE_ENTRIES: Limit = Limit::of(2 * NODES.most, "entries in a list of nodes");

#[derive(Deserialize, Default)]
#[serde(default, expecting = "an object with `links`")]
pub struct Document {
    #[serde(rename = "type")]
    pub kind: Loose,
    pub metric: Loose,
    pub directed: Loose,
    pub nodes: List<NodeEntry>,
    #[serde(alias = "edges")]
    pub links: List<LinkEntry>,
    pub collection: List<Document>,
}

pub fn parse(source: Source) -> Result<Document> {
    check_size(source)?;
    serde_json::from_str(source.text).map_err(|error| {
        let text = error.to_string();
        let cause = text
            .rsplit_once(" at line ")
            .map_or(&*text, |(cause, _)| cause);
        let cause: String = cause.chars().take(300).collect();
        let kind = if error.is_data() {
            ""
        } else {
            "this is not valid JSON: "
        };
        let place = Place::line(source.path, error.line());
        place.error(format!("{kind}{cause} (column {})", error.column()))
    })
}

/// Counts brackets and objects before anything is built.
fn check_size(source: Source) -> Result<()> {
    const OBJECTS: Limit = Limit::of(3 * LINKS.most, "JSON objects and lists");
    let (mut depth, mut objects, mut in_string, mut escaped) = (0usize, 0, false, false);
    for (at, byte) in source.text.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'{' | b'[' if !in_string => {
                (depth, objects) = (depth + 1, objects + 1);
                NESTING.check(depth, source, &source.text[at..=at])?;
                OBJECTS.check(objects, source, &source.text[at..=at])?;
            }
            b'}' | b']' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

pub struct NodeEntry {
    /// `None` where links name nodes by their place in the list.
    pub id: Option<String>,
    pub label: Option<String>,
    pub degrees: Option<(f64, f64)>,
    pub x_y: Option<(f64, f64)>,
}

pub struct LinkEntry {
    pub source: String,
    pub target: String,
    pub source_tq: Option<f64>,
    pub target_tq: Option<f64>,
    pub cost: Option<f64>,
    pub is_radio: bool,
}

type Checked<T> = std::result::Result<T, String>;

/// An item of a list. Its faults are raised while parsing, which gives them their line.
pub trait Entry: Sized {
    const LIMIT: Limit;
    type Raw: for<'de> Deserialize<'de>;
    fn check(raw: Self::Raw) -> Checked<Self>;
}

impl Entry for Document {
    const LIMIT: Limit = Limit::of(1000, "graphs in a collection");
    type Raw = Self;

    fn check(raw: Self) -> Checked<Self> {
        Ok(raw)
    }
}

impl Entry for NodeEntry {
    const LIMIT: Limit = NODE_ENTRIES;
    type Raw = Loose;

    fn check(raw: Loose) -> Checked<Self> {
        let pair = |a, b| {
            Checked::Ok(
                raw.number(a, Kind::Coordinate)?
                    .zip(raw.number(b, Kind::Coordinate)?),
            )
        };
        Ok(Self {
            id: match raw {
                Loose::Object(_) => raw.id(&["id", "node_id"])?,
                _ => Some(raw.as_id()?),
            },
            label: raw
                .find(&["name", "label", "hostname"])
                .and_then(Loose::text)
                .map(str::to_owned),
            degrees: pair(&["latitude", "lat"], &["longitude", "lon", "lng"])?,
            x_y: pair(&["x"], &["y"])?,
        })
    }
}

impl Entry for LinkEntry {
    const LIMIT: Limit = LINKS;
    type Raw = Loose;

    fn check(raw: Loose) -> Checked<Self> {
        let end = |key| {
            raw.id(&[key])?
                .ok_or_else(|| format!("a link has no `{key}`"))
        };
        let quality = |key| raw.number(&[key], Kind::Within("link quality", 0.0, 1.0));
        let kind = raw.find(&["type"]).and_then(Loose::text);
        Ok(Self {
            source: end("source")?,
            target: end("target")?,
            source_tq: quality("source_tq")?,
            target_tq: quality("target_tq")?,
            cost: raw.number(&["cost"], Kind::Amount("cost"))?,
            is_radio: !matches!(kind, Some("vpn" | "other" | "ethernet" | "fiber")),
        })
    }
}

pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Entry> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        input.deserialize_seq(Self::default())
    }
}

impl<'de, T: Entry> Visitor<'de> for List<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> std::result::Result<Self, A::Error> {
        while let Some(raw) = items.next_element()? {
            if self.0.len() == T::LIMIT.most {
                return Err(Error::custom(T::LIMIT.refusal()));
            }
            self.0.push(T::check(raw).map_err(Error::custom)?);
        }
        Ok(self)
    }
}
