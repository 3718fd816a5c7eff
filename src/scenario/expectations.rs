//! `[[expect]]`: what must hold for the run to pass.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::reader::{Reader, Result, moment};
use super::value::{At, Word};
use super::{Comparison, Expectation};
use crate::input::quoted;
use crate::units::{self, Time};

/// The longer signs come first, so that `<=` is not taken for `<`.
const SIGNS: [(&str, Comparison); 7] = [
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("==", Comparison::Equal),
    ("!=", Comparison::NotEqual),
    ("<", Comparison::Less),
    (">", Comparison::More),
    ("=", Comparison::Equal),
];

/// Something that must hold for the run to pass.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ExpectTable {
    /// A path in results.json, a comparison and a number: "delivery_ratio >= 0.9".
    that: Word,
    /// Counts only packets sent in this window, like "12s..28s".
    during: Option<Word>,
}

impl ExpectTable {
    pub fn resolve(table: &At<Self>, reader: &Reader, end: Time) -> Result<Expectation> {
        let (path, comparison, wanted) = reader.parse(&table.that, parse_comparison)?;
        Ok(Expectation {
            text: table.that.text().to_owned(),
            path,
            comparison,
            wanted,
            during: reader.optional(&table.during, |text| parse_window(text, end))?,
            place: reader.place(&table.that),
        })
    }
}

fn parse_comparison(text: &str) -> std::result::Result<(String, Comparison, f64), String> {
    let (path, rest) = text.split_at(text.find(['<', '>', '=', '!']).unwrap_or(text.len()));
    let sign = SIGNS
        .iter()
        .find_map(|&(sign, comparison)| Some((comparison, rest.strip_prefix(sign)?.trim())));
    let (comparison, number) = sign.ok_or_else(|| {
        format!("{} has no comparison; write it like `delivery_ratio >= 0.9`, with <, <=, ==, !=, >= or >", quoted(text))
    })?;
    let wanted = units::parse_number(number).ok_or_else(|| {
        format!(
            "{} is not a plain number; the path gives the unit, and a ratio runs from 0 to 1",
            quoted(number)
        )
    })?;
    Ok((path.trim().to_owned(), comparison, wanted))
}

fn parse_window(text: &str, end: Time) -> std::result::Result<Range<Time>, String> {
    match units::parse_interval(text, moment).map_err(|error| error.to_string())? {
        (from, to) if from == to => {
            Err(format!("{} is not a window, like `12s..28s`", quoted(text)))
        }
        (from, _) if from >= end => {
            Err(format!("the run ends at {end}, before this window begins"))
        }
        (from, to) => Ok(from..to),
    }
}
