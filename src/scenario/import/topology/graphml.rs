//! GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it. Nested graphs are flattened.

use rustc_hash::FxHashMap;

use super::graph::{Details, Graph, Location, short_label};
use super::xml::Element;
use crate::mobility::Point;
use crate::scenario::import::geo::Degrees;
use crate::scenario::import::source::Kind;
use crate::scenario::import::{Network, Result};

/// The node data that mean something here.
#[derive(Clone, Copy)]
enum Field {
    Label,
    Name,
    Latitude,
    Longitude,
    X,
    Y,
    Z,
}

/// The `<data>` or `<default>` element of each field.
type Values<'a> = [Option<Element<'a>>; 7];

/// A key's id means nothing: files differ in it, so keys are known by `attr.name`.
#[derive(Default)]
struct Keys<'a> {
    fields: FxHashMap<&'a str, Field>,
    defaults: Values<'a>,
}

pub fn read(root: Element) -> Result<Network> {
    let mut graph = Graph::new(root.source);
    let keys = Keys::of(root);
    for node in members(root, "node") {
        let details = keys.details(node, &mut graph)?;
        graph.declare(node.required("id")?, details, node.markup())?;
    }
    for edge in members(root, "edge") {
        add_edge(edge, &mut graph)?;
    }
    let hyperedges = members(root, "hyperedge").count();
    graph
        .notes
        .add("`<hyperedge>` elements ignored", hyperedges);
    let further_graphs = root.descendants("graph").skip(1).count();
    graph
        .notes
        .add("further graphs merged into the first", further_graphs);
    graph.finish()
}

/// Elements of the graphs themselves, and not of some tool's data.
fn members<'a>(root: Element<'a>, name: &'a str) -> impl Iterator<Item = Element<'a>> {
    let in_graph = |element: &Element| element.parent().is_some_and(|p| p.name() == "graph");
    root.descendants(name).filter(in_graph)
}

fn add_edge(edge: Element, graph: &mut Graph) -> Result<()> {
    let default = edge
        .parent()
        .and_then(|parent| parent.attribute("edgedefault"));
    let both_ways = match edge.attribute("directed").or(default) {
        Some("true" | "1" | "directed") => false,
        Some("false" | "0" | "undirected") | None => true,
        Some(_) => return Err(edge.error("the edge is neither directed nor undirected")),
    };
    let mut end = |name| graph.end(edge.required(name)?, edge.markup());
    let ends = (end("source")?, end("target")?);
    if edge.children("data").next().is_some() {
        graph.notes.count("edges whose data is ignored");
    }
    graph.plain_link(ends, both_ways, edge.markup())
}

impl Field {
    fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "label" => Self::Label,
            "name" => Self::Name,
            "latitude" | "lat" => Self::Latitude,
            "longitude" | "lon" | "lng" => Self::Longitude,
            "x" => Self::X,
            "y" => Self::Y,
            "z" => Self::Z,
            _ => return None,
        })
    }
}

impl<'a> Keys<'a> {
    fn of(root: Element<'a>) -> Self {
        let mut keys = Self::default();
        for key in root.children("key") {
            if let (Some("node" | "all") | None, Some(id)) =
                (key.attribute("for"), key.attribute("id"))
                && let Some(field) = Field::named(key.attribute("attr.name").unwrap_or(id))
            {
                keys.fields.insert(id, field);
                keys.defaults[field as usize] = key.children("default").next();
            }
        }
        keys
    }

    fn details(&self, node: Element<'a>, graph: &mut Graph) -> Result<Details> {
        let mut values = self.defaults;
        for data in node.children("data") {
            if let Some(&field) = data.attribute("key").and_then(|key| self.fields.get(key)) {
                values[field as usize] = Some(data);
            }
        }
        let text = |field: Field| values[field as usize].and_then(Element::text);
        let label = text(Field::Label).or(text(Field::Name));
        let label = label.or_else(|| drawn(node, "NodeLabel")?.text());
        Ok(Details {
            // The Topology Zoo's word for no label.
            label: label.filter(|label| *label != "None").map(short_label),
            location: location(node, &values, graph)?,
            ..Details::default()
        })
    }
}

/// An element of yEd's drawing of a node.
fn drawn<'a>(node: Element<'a>, name: &'a str) -> Option<Element<'a>> {
    node.children("data")
        .find_map(|data| data.descendants(name).next())
}

fn location(node: Element, values: &Values, graph: &mut Graph) -> Result<Option<Location>> {
    let number = |field: Field| {
        let data = values[field as usize].and_then(|data| Some((data, data.text()?)));
        let parse =
            |(data, text): (Element, _)| Kind::Coordinate.parse(text).map_err(|e| data.error(e));
        data.map(parse).transpose()
    };
    if let (Some(latitude), Some(longitude)) = (number(Field::Latitude)?, number(Field::Longitude)?)
    {
        let degrees = Degrees::new(latitude, longitude);
        graph.notes.add(
            "places that are not on Earth ignored",
            usize::from(degrees.is_none()),
        );
        return Ok(degrees.map(Location::Degrees));
    }
    let (x, y) = match drawn(node, "Geometry") {
        Some(shape) => (
            shape.number("x", Kind::Coordinate)?,
            shape.number("y", Kind::Coordinate)?,
        ),
        None => (number(Field::X)?, number(Field::Y)?),
    };
    let z = number(Field::Z)?.unwrap_or(0.0);
    Ok(x.zip(y).map(|(x, y)| Location::Metres(Point { x, y, z })))
}
