//! A JSON value of any type, of which only the keys that some reader asks for are kept.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::scenario::import::source::Kind;

/// Objects inside an entry in which its keys are looked for too.
const NESTED: [&str; 2] = ["properties", "location"];
const KEYS: [&str; 18] = [
    "id",
    "node_id",
    "name",
    "label",
    "hostname",
    "x",
    "y",
    "latitude",
    "lat",
    "longitude",
    "lon",
    "lng",
    "source",
    "target",
    "source_tq",
    "target_tq",
    "cost",
    "type",
];

#[derive(Default)]
pub enum Loose {
    #[default]
    Null,
    /// A string, number or boolean, as text: `8` and `"8"` are one id.
    Text(String),
    Object(Vec<(&'static str, Loose)>),
    List,
}

impl Loose {
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(fields) = self else {
            return None;
        };
        let value = fields
            .iter()
            .find(|(name, _)| *name == key)
            .map(|(_, value)| value);
        value.filter(|value| !matches!(value, Self::Null))
    }

    /// The value of the first of `keys` that is here, or else in a nested object.
    pub fn find(&self, keys: &[&str]) -> Option<&Self> {
        let nested = || NESTED.iter().find_map(|key| self.get(key)?.find(keys));
        keys.iter().find_map(|key| self.get(key)).or_else(nested)
    }

    pub fn as_id(&self) -> Result<String, String> {
        let id = self.text().filter(|id| !id.is_empty()).map(str::to_owned);
        id.ok_or_else(|| "a node's id is a number or a string that is not empty".to_owned())
    }

    pub fn id(&self, keys: &[&str]) -> Result<Option<String>, String> {
        self.find(keys).map(Self::as_id).transpose()
    }

    pub fn number(&self, keys: &[&str], kind: Kind) -> Result<Option<f64>, String> {
        match self.find(keys).map(Self::text) {
            None | Some(Some("")) => Ok(None),
            Some(Some(text)) => kind.parse(text).map(Some),
            Some(None) => Err(format!("`{}` is not a number", keys[0])),
        }
    }
}

impl<'de> Deserialize<'de> for Loose {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(Anything)
    }
}

struct Anything;

macro_rules! visit_as_text {
    ($($method:ident($kind:ty)),*) => {$(
        fn $method<E: Error>(self, value: $kind) -> Result<Loose, E> {
            Ok(Loose::Text(value.to_string()))
        }
    )*};
}

impl<'de> Visitor<'de> for Anything {
    type Value = Loose;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    visit_as_text!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_unit<E: Error>(self) -> Result<Loose, E> {
        Ok(Loose::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Loose, A::Error> {
        IgnoredAny.visit_seq(items).map(|_| Loose::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Loose, A::Error> {
        let mut fields = Vec::new();
        while let Some(key) = entries.next_key::<String>()? {
            if let Some(&known) = KEYS.iter().chain(&NESTED).find(|known| **known == key) {
                fields.retain(|(name, _)| *name != known);
                fields.push((known, entries.next_value()?));
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
        }
        Ok(Loose::Object(fields))
    }
}
