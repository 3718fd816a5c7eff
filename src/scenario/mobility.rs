//! `[mobility]`: a recorded trace, or a model.

use std::collections::BTreeMap;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::names::Names;
use super::network::NetworkDraft;
use super::reader::{Reader, Result, number, whole};
use super::traces;
use super::value::{At, TextOr, Word, Words};
use crate::input::quoted;
use crate::mobility::Motion;
use crate::mobility::model::{
    Area, Between, GaussMarkov, Group, Model, RandomDirection, RandomWaypoint,
};
use crate::node::NodeId;
use crate::units::{self, QuantityError};

/// The most straight legs that a model may need: for one node in a second, and in the whole run.
const MAX_LEGS_PER_SECOND: f64 = 1_000.0;
const MAX_LEGS: f64 = 500_000_000.0;
/// Metres.
const SHORTEST_SIDE: f64 = 0.01;
const NODES_PER_GROUP: usize = 5;

type ReadModel = fn(&mut MobilityTable, &Reader, &Names) -> Result<Model>;

/// Each reads its own keys and ignores the others', so that a study can vary `model` alone.
const MODELS: [(&str, ReadModel); 5] = [
    ("static", |_, _, _| Ok(Model::Static)),
    ("random-waypoint", |table, reader, _| {
        table.random_waypoint(reader).map(Model::RandomWaypoint)
    }),
    ("random-direction", |table, reader, _| {
        table.random_direction(reader).map(Model::RandomDirection)
    }),
    ("gauss-markov", |table, reader, _| {
        table.gauss_markov(reader).map(Model::GaussMarkov)
    }),
    ("group", |table, reader, names| {
        table.group(reader, names).map(Model::Group)
    }),
];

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
    /// "static", "random-waypoint", "random-direction", "gauss-markov" or "group".
    model: Option<Word>,
    /// The rectangle that a model keeps nodes in; "1000m x 1000m" by default.
    area: Option<Word>,
    /// One speed or a range; "1..20m/s" by default.
    speed: Option<Word>,
    /// How long a node rests between legs, as one time or a range; "0s" by default.
    pause: Option<Word>,
    /// Whether random-waypoint and group start as if they had been running for ever.
    steady_state: Option<Word>,
    /// The time between changes of heading in random-direction and gauss-markov.
    interval: Option<Word>,
    /// How much gauss-markov remembers, from 0 to 1; 0.75 by default.
    alpha: Option<Word>,
    /// How many groups there are, or their members: ["n0..n9", "A, B"].
    groups: Option<At<TextOr<Vec<Words>>>>,
    /// How far members stray from their group's centre; "50m" by default.
    spread: Option<Word>,
}

impl MobilityTable {
    /// Runs after the keys of `[topology]` that declare nodes, and before its links and positions.
    pub fn resolve(
        table: &mut At<Self>,
        reader: &mut Reader,
        network: &mut NetworkDraft,
    ) -> Result<()> {
        match (&table.model, &table.trace) {
            (Some(model), Some(_)) => Err(reader
                .error(model, "a model and a trace cannot both move the nodes")
                .with_fix("remove `model` or `trace`")),
            (Some(_), None) => Self::resolve_model(table, reader, network),
            (None, Some(_)) => {
                if let Some(key) = [&table.area, &table.speed, &table.pause]
                    .into_iter()
                    .flatten()
                    .next()
                {
                    reader.warn(key, "a trace ignores the keys of models");
                }
                traces::resolve_trace(reader, table, network)
            }
            (None, None) => Err(reader
                .error(table, "[mobility] has neither a model nor a trace")
                .with_fix("add model = \"random-waypoint\", or trace = \"FILE\"")),
        }
    }

    fn resolve_model(
        table: &mut At<Self>,
        reader: &Reader,
        network: &mut NetworkDraft,
    ) -> Result<()> {
        let read = reader.choose(&mut table.model, &MODELS)?;
        let area = reader.get(&mut table.area, "1000m x 1000m", parse_area)?;
        let model = read(table, reader, &network.names)?;
        check_legs(model.legs_per_second(area), network).map_err(|cause| {
            reader
                .error(table, cause)
                .with_fix("use a larger area, spread or interval, a lower speed, or a shorter run")
        })?;
        network.motion = Motion::Random(area, model);
        network.wants_range = true;
        Ok(())
    }

    fn random_waypoint(&mut self, reader: &Reader) -> Result<RandomWaypoint> {
        Ok(RandomWaypoint {
            speed: self.speed(reader)?,
            pause: self.pause(reader)?,
            steady_state: reader.flag(&mut self.steady_state)?,
        })
    }

    fn random_direction(&mut self, reader: &Reader) -> Result<RandomDirection> {
        Ok(RandomDirection {
            speed: self.speed(reader)?,
            interval: reader.get(&mut self.interval, "10s", parse_turn_interval)?,
            pause: self.pause(reader)?,
        })
    }

    fn gauss_markov(&mut self, reader: &Reader) -> Result<GaussMarkov> {
        Ok(GaussMarkov {
            speed: self.speed(reader)?,
            interval: reader.get(&mut self.interval, "1s", parse_turn_interval)?,
            alpha: reader.get(&mut self.alpha, "0.75", number(0.0..=1.0))?,
        })
    }

    fn group(&mut self, reader: &Reader, names: &Names) -> Result<Group> {
        Ok(Group {
            centre: self.random_waypoint(reader)?,
            spread: reader.get(&mut self.spread, "50m", units::parse_distance)?,
            leaders: self.leaders(reader, names)?,
        })
    }

    fn speed(&mut self, reader: &Reader) -> Result<Between> {
        reader.get(&mut self.speed, "1..20m/s", between(units::parse_speed))
    }

    fn pause(&mut self, reader: &Reader) -> Result<Between> {
        reader.get(&mut self.pause, "0s", between(parse_seconds))
    }

    /// The first member of each node's group.
    fn leaders(&mut self, reader: &Reader, names: &Names) -> Result<Arc<[NodeId]>> {
        if let Some(model) = self.model.as_ref().filter(|_| names.is_empty()) {
            return Err(reader
                .error(model, "there are no nodes to put into groups")
                .with_fix("give `nodes` under [topology]"));
        }
        let usual = Word::from(&*names.len().div_ceil(NODES_PER_GROUP).to_string());
        let groups = self
            .groups
            .get_or_insert_with(|| usual.with(TextOr::Text(usual.value.clone())));
        match &groups.value {
            TextOr::Text(count) => {
                let count = reader.parse(&groups.word(&count.0), whole(1..=names.len()))?;
                Ok(even_groups(names.len(), count))
            }
            TextOr::Other(listed) => listed_groups(reader, names, listed),
        }
    }
}

/// Runs of consecutive nodes, whose sizes differ by one at most.
fn even_groups(nodes: usize, count: usize) -> Arc<[NodeId]> {
    let leader = |node: usize| NodeId((node * count / nodes * nodes).div_ceil(count) as u32);
    (0..nodes).map(leader).collect()
}

/// A node in no group is a group of its own.
fn listed_groups(reader: &Reader, names: &Names, groups: &[Words]) -> Result<Arc<[NodeId]>> {
    let mut leaders = vec![None; names.len()];
    for group in groups {
        let members = names.select(reader, group)?;
        for &node in &members {
            if leaders[node.index()].replace(members[0]).is_some() {
                let name = quoted(names.name(node));
                return Err(reader.error(group, format!("the node {name} is in two groups")));
            }
        }
    }
    let nodes = NodeId::all(names.len()).zip(leaders);
    Ok(nodes.map(|(node, leader)| leader.unwrap_or(node)).collect())
}

fn check_legs(per_second: f64, network: &NetworkDraft) -> std::result::Result<(), String> {
    let legs = per_second * network.end.as_secs_f64() * network.names.len().max(1) as f64;
    if per_second > MAX_LEGS_PER_SECOND {
        Err(format!(
            "each node would turn more often than the limit of {MAX_LEGS_PER_SECOND} times a second"
        ))
    } else if legs > MAX_LEGS {
        Err(format!(
            "the nodes would turn about {legs:.0} times, past the limit of {MAX_LEGS}"
        ))
    } else {
        Ok(())
    }
}

/// `"1500m x 300m"`. The width may borrow the height's unit.
fn parse_area(text: &str) -> std::result::Result<Area, String> {
    let [width, height] = text.split(['x', 'X', '×']).collect::<Vec<_>>()[..] else {
        return Err(format!(
            "{} is not an area; write it with units, like `1500m x 300m`",
            quoted(text)
        ));
    };
    let side = |text: &str| match units::parse_distance(text).map_err(|error| error.to_string())? {
        ..SHORTEST_SIDE => Err(format!(
            "a side of {} is below the limit of 1cm",
            quoted(text.trim())
        )),
        metres => Ok(metres),
    };
    let unit = if units::parse_number(width).is_some() {
        units::split_unit(height).1
    } else {
        ""
    };
    Ok(Area {
        height: side(height)?,
        width: side(&format!("{width}{unit}"))?,
    })
}

fn between(
    parse: fn(&str) -> std::result::Result<f64, QuantityError>,
) -> impl Fn(&str) -> std::result::Result<Between, QuantityError> {
    move |text| units::parse_interval(text, parse).map(|(least, most)| Between(least, most))
}

fn parse_seconds(text: &str) -> std::result::Result<f64, QuantityError> {
    units::parse_duration(text).map(|span| span.as_secs_f64())
}

fn parse_turn_interval(text: &str) -> std::result::Result<f64, String> {
    match parse_seconds(text).map_err(|error| error.to_string())? {
        0.0 => Err("the interval must be more than 0".to_owned()),
        seconds => Ok(seconds),
    }
}
