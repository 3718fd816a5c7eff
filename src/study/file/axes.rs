//! The `set` and `vary` tables of a study, whose keys are a scenario's, dotted or nested.

use indexmap::{IndexMap, IndexSet};
use toml::Value;

use crate::input::quoted;
use crate::scenario::Override;
use crate::scenario::reader::{Reader, Result};
use crate::scenario::value::At;
use crate::study::{Axis, Level};
use crate::units;

pub type Keys = IndexMap<String, At<Value>>;

const LABEL: &str = "label";

pub fn changes(keys: &Keys) -> Vec<Override> {
    let flat = keys.iter().flat_map(|(key, value)| flatten(key, value));
    flat.map(|(key, value)| change(&key, value)).collect()
}

pub fn read(reader: &Reader, keys: &Keys) -> Result<Vec<Axis>> {
    let axes = keys.iter().flat_map(|(key, value)| {
        let placed =
            |(name, levels)| axis(name, levels).map_err(|cause| reader.error(value, cause));
        flatten(key, value).into_iter().map(placed)
    });
    axes.collect()
}

/// The values under a key, each with its whole dotted path.
fn flatten<'a>(key: &str, value: &'a Value) -> Vec<(String, &'a Value)> {
    match value {
        Value::Table(table) => table
            .iter()
            .flat_map(|(inner, value)| flatten(&format!("{key}.{inner}"), value))
            .collect(),
        _ => vec![(key.to_owned(), value)],
    }
}

fn change(key: &str, value: &Value) -> Override {
    match value {
        // Quoted where it would otherwise be taken for TOML.
        Value::String(text) if !text.trim_start().starts_with(['[', '{', '"', '\'']) => {
            Override::new(key, text)
        }
        _ => Override::new(key, &value.to_string()),
    }
}

fn label(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(label).collect::<Vec<_>>().join(" "),
        _ => value.to_string(),
    }
}

fn axis(name: String, values: &Value) -> std::result::Result<Axis, String> {
    let values = values.as_array().filter(|values| !values.is_empty());
    let values = values.ok_or_else(|| {
        format!(
            "{} needs a list of values; a fixed one goes under `set`",
            quoted(&name)
        )
    })?;
    if name == "seed" {
        return Err("seeds are not varied but averaged over: give `seeds`".to_owned());
    }
    let levels: Vec<Level> = values.iter().map(|value| level(&name, value)).collect();
    let mut labels = IndexSet::new();
    match levels.iter().find(|level| !labels.insert(&level.label)) {
        Some(twice) => Err(format!(
            "{} has the value {} twice",
            quoted(&name),
            quoted(&twice.label)
        )),
        None => Ok(Axis { name, levels }),
    }
}

/// A table sets its own keys together; any other value sets the key that the axis is named for.
fn level(axis: &str, value: &Value) -> Level {
    let Value::Table(table) = value else {
        return Level {
            label: label(value),
            changes: vec![change(axis, value)],
        };
    };
    let keys = table
        .iter()
        .filter(|(key, _)| *key != LABEL)
        .flat_map(|(key, value)| flatten(key, value));
    let (labels, changes): (Vec<_>, _) = keys
        .map(|(key, value)| (label(value), change(&key, value)))
        .unzip();
    Level {
        label: table.get(LABEL).map_or_else(|| labels.join(" "), label),
        changes,
    }
}

impl Axis {
    /// The labels as numbers, if all are numbers with one unit or none.
    pub(in crate::study) fn numbers(&self) -> Option<Vec<f64>> {
        let (_, unit) = units::split_unit(&self.levels.first()?.label);
        let parts = self
            .levels
            .iter()
            .map(|level| units::split_unit(&level.label));
        parts
            .map(|(number, own)| units::parse_number(number).filter(|_| own == unit))
            .collect()
    }
}
