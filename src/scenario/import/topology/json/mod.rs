//! Graphs as JSON lists of nodes and links: meshnet-lab's files and NetJSON, which `type` marks.

mod document;
mod loose;

use rustc_hash::FxHashSet;

use super::graph::{Details, Graph, Location};
use crate::input::quoted;
use crate::mobility::Point;
use crate::scenario::import::effect::Effect;
use crate::scenario::import::geo::{Degrees, quantile};
use crate::scenario::import::source::Source;
use crate::scenario::import::{Network, Result};
use document::{Document, LinkEntry, NodeEntry};

/// What OLSR reports for a link that carries nothing.
const DEAD_ETX: f64 = 4096.0;
/// Half of a community's nodes lie within this many degrees.
const TOWN_DEGREES: f64 = 2.0;

pub fn read(source: Source) -> Result<Network> {
    let document = document::parse(source)?;
    let mut graph = Graph::new(source);
    match document.kind.text() {
        Some("NetworkCollection") => add_collection(&document.collection.0, &mut graph)?,
        Some(kind @ ("NetworkRoutes" | "DeviceConfiguration" | "DeviceMonitoring")) => {
            let cause = format!("this is NetJSON's `{kind}`, and only a `NetworkGraph` has links");
            return Err(source.file_error(cause));
        }
        _ => add_graph(&document, &mut graph)?,
    }
    if graph.details.is_empty() {
        let error = source.file_error("the file lists no `nodes` and no `links`");
        return Err(error.with_fix(super::KNOWN));
    }
    graph.finish()
}

fn is_netjson(document: &Document) -> bool {
    document.kind.text() == Some("NetworkGraph")
}

fn add_collection(members: &[Document], graph: &mut Graph) -> Result<()> {
    let graphs: Vec<_> = members.iter().filter(|member| is_netjson(member)).collect();
    let notes = &mut graph.notes;
    notes.add(
        "further graphs merged into the first",
        graphs.len().saturating_sub(1),
    );
    notes.add(
        "members that are no graphs ignored",
        members.len() - graphs.len(),
    );
    graphs
        .into_iter()
        .try_for_each(|member| add_graph(member, graph))
}

fn add_graph(document: &Document, graph: &mut Graph) -> Result<()> {
    add_nodes(&document.nodes.0, graph)?;
    let links = &document.links.0;
    let is_etx = is_netjson(document) && reads_as_etx(document, graph);
    let directed = document.directed.text() == Some("true");
    // NetJSON may list each direction by itself, with its own cost.
    let own_entries = links.iter().filter(|_| is_netjson(document));
    let listed: FxHashSet<_> = own_entries
        .map(|link| (&link.source, &link.target))
        .collect();
    for link in links {
        let end = if document.nodes.0.is_empty() {
            Graph::node
        } else {
            Graph::end
        };
        let ends = (end(graph, &link.source, "")?, end(graph, &link.target, "")?);
        let [there, back] = qualities(link, is_etx).map(Effect::delivering);
        let one_way = directed || listed.contains(&(&link.target, &link.source));
        graph.link(ends, there, (!one_way).then_some(back), "")?;
        let dead = there.loss == 1.0 || back.loss == 1.0;
        graph
            .notes
            .add("dead links given 100% loss", usize::from(dead));
        graph.notes.add(
            "tunnels and cables taken as radio links",
            usize::from(!link.is_radio),
        );
    }
    Ok(())
}

fn reads_as_etx(document: &Document, graph: &mut Graph) -> bool {
    let metric = document.metric.text().unwrap_or("none");
    let is_etx = metric.to_ascii_lowercase().starts_with("etx");
    if !is_etx && document.links.0.iter().any(|link| link.cost.is_some()) {
        let remark = format!(
            "costs ignored, since the metric is {} and not ETX",
            quoted(metric)
        );
        graph.notes.remark(remark);
    }
    is_etx
}

/// The share of frames that arrive from the source, and from the target.
fn qualities(link: &LinkEntry, is_etx: bool) -> [f64; 2] {
    // ETX is 1 / (forward x reverse), which is split evenly.
    let from_cost = match link.cost.filter(|_| is_etx) {
        Some(DEAD_ETX..) => 0.0,
        Some(etx) => etx.max(1.0).sqrt().recip(),
        None => 1.0,
    };
    [link.source_tq, link.target_tq].map(|quality| quality.unwrap_or(from_cost))
}

fn add_nodes(nodes: &[NodeEntry], graph: &mut Graph) -> Result<()> {
    let in_degrees = x_is_latitude(nodes);
    for (index, node) in nodes.iter().enumerate() {
        let location = match (node.degrees.or(node.x_y.filter(|_| in_degrees)), node.x_y) {
            (Some((latitude, longitude)), _) => {
                let degrees = Degrees::new(latitude, longitude);
                graph.notes.add(
                    "places that are not on Earth ignored",
                    usize::from(degrees.is_none()),
                );
                degrees.map(Location::Degrees)
            }
            (None, x_y) => x_y.map(|(x, y)| Location::Metres(Point { x, y, z: 0.0 })),
        };
        let details = Details {
            label: node.label.clone(),
            location,
            ..Details::default()
        };
        let id = node.id.clone().unwrap_or_else(|| index.to_string());
        graph.declare(&id, details, "")?;
    }
    Ok(())
}

/// Freifunk's maps give latitude as `x` and longitude as `y`; generated graphs give plain
/// coordinates. The first are fractions that crowd round one place, away from 0.
fn x_is_latitude(nodes: &[NodeEntry]) -> bool {
    let places = || nodes.iter().filter_map(|node| node.x_y);
    let quartile = |share| {
        let x = quantile(places().map(|place| place.0), share)?;
        Degrees::new(x, quantile(places().map(|place| place.1), share)?)
    };
    quartile(0.25)
        .zip(quartile(0.74))
        .is_some_and(|(low, high)| {
            let spread = (high.latitude - low.latitude).max(high.longitude - low.longitude);
            spread < TOWN_DEGREES
                && low.latitude.hypot(low.longitude) > 2.0 * TOWN_DEGREES
                && places().any(|(x, y)| x.fract() != 0.0 || y.fract() != 0.0)
        })
}
