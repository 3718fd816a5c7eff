//! Nodes and links as a reader meets them, merged into a simple directed graph.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use crate::mobility::{Point, Track};
use crate::scenario::import::effect::Effect;
use crate::scenario::import::geo::{Degrees, quantile};
use crate::scenario::import::notes::Notes;
use crate::scenario::import::roster::{Roster, distinct_names};
use crate::scenario::import::source::Source;
use crate::scenario::import::{Link, Network, Node, Result, limits};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    Metres(Point),
    Degrees(Degrees),
}

/// What a file says of a node besides its id.
#[derive(Default)]
pub struct Details {
    /// Where the id is not to be the name.
    pub name: Option<String>,
    pub label: Option<String>,
    pub location: Option<Location>,
    pub track: Option<Track>,
}

pub struct Graph<'a> {
    pub source: Source<'a>,
    pub notes: Notes,
    /// By node.
    pub details: Vec<Details>,
    roster: Roster,
    arcs: IndexMap<(usize, usize), Effect, FxBuildHasher>,
    /// Parallel links and self-loops count too.
    links_met: usize,
}

impl<'a> Graph<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self {
            source,
            notes: Notes::default(),
            details: Vec::new(),
            roster: Roster::default(),
            arcs: IndexMap::default(),
            links_met: 0,
        }
    }

    /// The index of the node `id`, which the file names at `at`.
    pub fn node(&mut self, id: &str, at: &str) -> Result<usize> {
        let index = self.roster.enrol(id, self.source, at)?;
        if index == self.details.len() {
            self.details.push(Details::default());
        }
        Ok(index)
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.roster.find(id)
    }

    /// Adds an entry of a list of nodes. Of two with one id, the second only fills gaps.
    pub fn declare(&mut self, id: &str, details: Details, at: &str) -> Result<usize> {
        if self.find(id).is_some() {
            self.notes.count("repeated node ids merged");
        }
        let node = self.node(id, at)?;
        let known = &mut self.details[node];
        known.name = known.name.take().or(details.name);
        known.label = known.label.take().or(details.label);
        known.location = known.location.or(details.location);
        Ok(node)
    }

    /// The end of a link, in a format that should have listed it among the nodes.
    pub fn end(&mut self, id: &str, at: &str) -> Result<usize> {
        if self.find(id).is_none() {
            self.notes.count("nodes added that only links name");
        }
        self.node(id, at)
    }

    /// Refuses `more` links before they are made, if they would pass the limit.
    pub fn check_room(&self, more: usize, at: &str) -> Result<()> {
        limits::LINKS.check(self.links_met.saturating_add(more), self.source, at)
    }

    /// Adds a link, which is one-way if it has no effect `back`.
    pub fn link(
        &mut self,
        (from, to): (usize, usize),
        there: Effect,
        back: Option<Effect>,
        at: &str,
    ) -> Result<()> {
        self.check_room(1, at)?;
        self.links_met += 1;
        if from == to {
            self.notes.count("self-loops ignored");
            return Ok(());
        }
        let is_new = self.arc((from, to), there);
        if !(back.is_some_and(|back| self.arc((to, from), back)) || is_new) {
            self.notes.count("parallel links merged");
        }
        Ok(())
    }

    /// Adds a link that has no impairments.
    pub fn plain_link(&mut self, ends: (usize, usize), both_ways: bool, at: &str) -> Result<()> {
        self.link(ends, Effect::default(), both_ways.then(Effect::default), at)
    }

    /// Whether the direction is new. Of parallel ones, that with the least loss stays.
    fn arc(&mut self, ends: (usize, usize), effect: Effect) -> bool {
        match self.arcs.entry(ends) {
            Entry::Occupied(mut known) => {
                if effect.loss < known.get().loss {
                    known.insert(effect);
                }
                false
            }
            Entry::Vacant(new) => {
                new.insert(effect);
                true
            }
        }
    }

    pub fn finish(self) -> Result<Network> {
        if self.details.is_empty() {
            return Err(self.source.file_error("the topology has no nodes"));
        }
        let link = |(&(from, to), effect): (_, &Effect)| Link {
            from,
            to,
            profile: effect.profile(),
        };
        Ok(Network {
            nodes: nodes(&self.roster, self.details),
            links: self.arcs.iter().map(link).collect(),
            warnings: self.notes.into_warnings(self.source.path),
            ..Network::default()
        })
    }
}

fn nodes(roster: &Roster, details: Vec<Details>) -> Vec<Node> {
    let wish = |(id, details): (&str, &Details)| details.name.as_deref().unwrap_or(id).to_owned();
    let wishes: Vec<String> = roster.ids().zip(&details).map(wish).collect();
    let origin = centre(&details);
    let position = |location| match location {
        Location::Metres(point) => Some(point),
        Location::Degrees(degrees) => Some(degrees.project(origin?, 0.0)),
    };
    let node = |((name, wish), details): ((String, String), Details)| Node {
        label: label(&name, wish, details.label),
        name,
        position: details.location.and_then(position),
        track: details.track,
    };
    let names = distinct_names(&wishes).into_iter().zip(wishes);
    names.zip(details).map(node).collect()
}

/// The file's label, and the id too where the name had to differ from it.
fn label(name: &str, id: String, label: Option<String>) -> Option<String> {
    match label.filter(|label| !label.is_empty() && *label != id) {
        Some(label) if name != id => Some(format!("{label} ({id})")),
        Some(label) => Some(label),
        None => (name != id).then_some(id),
    }
}

/// The median of the places given in degrees.
fn centre(details: &[Details]) -> Option<Degrees> {
    let places = details.iter().filter_map(|details| match details.location {
        Some(Location::Degrees(degrees)) => Some(degrees),
        _ => None,
    });
    Some(Degrees {
        latitude: quantile(places.clone().map(|place| place.latitude), 0.5)?,
        longitude: quantile(places.map(|place| place.longitude), 0.5)?,
    })
}

/// One label in a file may stand for every node, so its length is bounded.
pub fn short_label(label: &str) -> String {
    label.chars().take(200).collect()
}
