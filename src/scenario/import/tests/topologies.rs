//! JSON, GraphML, DOT and CORE's XML.

use super::*;

fn distance(network: &Network, a: usize, b: usize) -> f64 {
    let place = |node: usize| network.nodes[node].position.unwrap();
    place(a).distance(place(b)).round()
}

#[test]
fn meshnet_quality_is_loss_for_each_direction() {
    let network = topology(
        r#"{"links": [{"source": 8, "target": "0001", "source_tq": 0.9, "target_tq": 1},
                      {"source": "8", "target": "ic.0", "source_tq": 0, "type": "vpn"}],
            "nodes": [{"id": 8, "name": "roof"}, {"id": "8", "name": "cellar"}, {"id": "0001"}]}"#,
    );
    assert_eq!(
        network.arrows(),
        ["8>0001 loss 10%", "0001>8", "8>ic-0 loss 100%", "ic-0>8"]
    );
    let labels: Vec<_> = network
        .nodes
        .iter()
        .map(|node| node.label.as_deref())
        .collect();
    assert_eq!(labels, [Some("roof"), None, Some("ic.0")]);
    network.assert_warns("repeated node ids merged: 1; nodes added that only links name: 1");
}

#[test]
fn x_is_latitude_only_where_it_looks_like_a_town() {
    let pair = |a, b| {
        topology(&format!(
            r#"{{"nodes": [{{"id": 0, {a}}}, {{"id": 1, {b}}}]}}"#
        ))
    };
    assert_eq!(
        distance(&pair(r#""x": 45, "y": 7"#, r#""x": 45.01, "y": 7"#), 0, 1),
        1111.
    );
    assert_eq!(
        distance(&pair(r#""x": 0, "y": 0"#, r#""x": 3, "y": 4"#), 0, 1),
        5.
    );
    let nested = |lat| format!(r#""properties": {{"location": {{"lat": {lat}, "lng": 7}}}}"#);
    assert_eq!(distance(&pair(&nested(45.0), &nested(45.01)), 0, 1), 1111.);
}

#[test]
fn netjson_etx_becomes_loss() {
    let graph = r#"{"type": "NetworkGraph", "metric": "etx", "nodes": [], "links": [
        {"source": "10.0.0.1", "target": "b", "cost": 4},
        {"source": "b", "target": "c", "cost": 1.0}, {"source": "c", "target": "b", "cost": 4096}]}"#;
    let wanted = [
        "10-0-0-1>b loss 50%",
        "b>10-0-0-1 loss 50%",
        "b>c",
        "c>b loss 100%",
    ];
    assert_eq!(topology(graph).arrows(), wanted);
    let collection = format!(r#"{{"type": "NetworkCollection", "collection": [{graph}]}}"#);
    assert_eq!(topology(&collection).arrows(), wanted);
    let other = topology(&graph.replace("etx", "airtime"));
    assert!(other.links.iter().all(|link| link.profile.is_none()));
    other.assert_warns("`airtime`");
}

#[test]
fn graphml_keys_are_known_by_name_and_domain() {
    let network = topology(
        r#"<?xml version="1.0"?><!DOCTYPE graphml SYSTEM "graphml.dtd">
        <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
          <key id="d0" for="edge" attr.name="label"/><key id="d1" for="node" attr.name="label"/>
          <key id="d2" for="node" attr.name="Latitude"/>
          <key id="d3" for="node" attr.name="Longitude"><default>7</default></key>
          <graph edgedefault="undirected">
            <edge source="0" target="1"/><edge source="1" target="0"/><edge source="1" target="1"/>
            <node id="0"><data key="d1">Here &amp; there</data><data key="d2">45</data></node>
            <node id="1"><data key="d1">None</data><data key="d2">45.01</data></node>
            <node id="2"/><edge source="2" target="0" directed="true"/>
          </graph></graphml>"#,
    );
    assert_eq!(network.arrows(), ["0>1", "1>0", "2>0"]);
    assert_eq!(network.nodes[0].label.as_deref(), Some("Here & there"));
    assert_eq!(
        (&network.nodes[1].label, network.nodes[2].position),
        (&None, None)
    );
    assert_eq!(distance(&network, 0, 1), 1111.);
    network.assert_warns("parallel links merged: 1; self-loops ignored: 1");
}

#[test]
fn dot_is_read_by_its_grammar() {
    for (text, wanted) in [
        (
            r#"graph g { "a":"p-1" -- "b":p:n [k="--" j="/*"] }"#,
            "a>b b>a",
        ),
        ("# 1\n/* { */ STRICT DiGraph { a->b->c // d\n }", "a>b b>c"),
        (
            "digraph { a -> {b; c} ; subgraph s { d, e } -> a }",
            "a>b a>c d>a e>a",
        ),
        ("digraph { a -> { b -> c } }", "b>c a>b a>c"),
        (
            "digraph { {edge [dir=both] a->b} c->d; e->f [dir=back] }",
            "a>b b>a c>d f>e",
        ),
        (
            r#"digraph { rankdir=LR node [shape=box]; "a" + "b" -> "c\"d" }"#,
            "ab>c-d",
        ),
        (
            "digraph { 1->-2.5 [label=<<b>x -- y</b>>][pos=\"e,1,2 3,4\"] }",
            "1>-2-5",
        ),
        ("digraph { \"node\" -> 10.0.0.1 }", "node>10-0-0-1"),
    ] {
        assert_eq!(topology(text).arrows().join(" "), wanted, "{text}");
    }
    let placed = topology(r#"graph { a [pos="0,0!", label="A 1"]; b [pos="3, 4"] }"#);
    assert_eq!(distance(&placed, 0, 1), 5.);
    assert_eq!(placed.nodes[0].label.as_deref(), Some("A 1"));
}

pub const CORE: &str = r#"<scenario>
  <networks><network id="9" type="WIRELESS_LAN"/><network id="8" type="SWITCH"/></networks>
  <devices>
    <device id="1" name="left"><position x="0" y="0"/></device>
    <device id="2" name="right"><position x="100" y="0"/></device>
    <device id="3" name="desk"><position x="10" y="0"/></device>
  </devices>
  <links><link node1="9" node2="1"/><link node_one="2" node_two="9"/><link node1="8" node2="3"/></links>
  <session_options><configuration name="range" value="1"/></session_options>
  <mobility_configurations>
    <mobility_configuration node="9" model="basic_range">
      <configuration name="range" value="200"/><configuration name="delay" value="5000"/>
      <configuration name="error" value=""/>
    </mobility_configuration>
    <mobility_configuration node="9" model="ns2script">
      <configuration name="file" value="/home/author/walk.scen"/>
      <configuration name="autostart" value="5"/><configuration name="map" value="0:2"/>
      <configuration name="loop" value="1"/>
    </mobility_configuration>
  </mobility_configurations>
  <session_origin scale="150.0"/>
</scenario>"#;

#[test]
fn core_gives_its_wireless_members_and_range_in_metres() {
    let network = topology(CORE);
    assert_eq!(network.names(), ["left", "right"]);
    assert_eq!(
        (network.range, distance(&network, 0, 1)),
        (Some(300.), 150.)
    );
    assert_eq!(network.profile.as_ref().unwrap().to_string(), "delay 5ms");
    assert_eq!(network.links, []);
    network.assert_warns("`walk.scen` is not beside this file");
}

#[test]
fn cores_script_is_mapped_scaled_delayed_and_looped() {
    let walk = "$node_(0) set X_ 100\n$node_(0) set Y_ 0\n$ns_ at 1 \"$node_(0) setdest 120 0 10\"";
    let read = |path: &Path| read_topology(path, Time::from_secs_f64(10.0)).unwrap();
    let network = with_files(&[("lab.xml", CORE), ("walk.scen", walk)], read);
    let times_and_x: Vec<_> = network.route(1).iter().map(|w| (w[0], w[1])).collect();
    let wanted = [
        (6., 150.),
        (8., 180.),
        (8., 180.),
        (8., 150.),
        (9., 150.),
        (11., 180.),
    ];
    assert_eq!(times_and_x, wanted);
    assert!(network.files[0].ends_with("walk.scen"));
}

#[test]
fn cores_wireless_networks_stay_apart() {
    let network = topology(&CORE.replace("SWITCH", "WIRELESS_LAN"));
    assert_eq!((network.nodes.len(), network.range), (3, None));
    assert_eq!(
        network.arrows(),
        ["left>right delay 5ms", "right>left delay 5ms"]
    );
}

#[test]
fn a_bad_topology_is_refused_with_its_line() {
    for (text, cause) in [
        ("{\"links\": [\n{\"source\": 1}]}", "no `target`"),
        (
            "{\"links\": [\n{\"source\": 1, \"target\": [2]}]}",
            "id is a number or a string",
        ),
        (
            "{\"links\": [\n{\"source\": 1, \"target\": 2, \"source_tq\": 2}]}",
            "link quality",
        ),
        ("{\"nodes\": [\n{\"id\": 1, \"x\": NaN}]}", "not valid JSON"),
        (
            "<graphml><graph>\n<edge source=\"a\"/></graph></graphml>",
            "no `target`",
        ),
        ("<graphml>\n<graph></graphml>", "not well-formed"),
        ("\n<html/>", "neither"),
        ("graph {\na -> b }", "`--` should be here"),
        ("graph {\na -- b", "ends"),
        ("graph {\nleaf-1 -- b }", "no such character"),
        ("graph {\n\"a -- b }", "never ends"),
        ("graph {\na [pos=\"nan,1\"] }", "finite"),
        ("\nhello", "no known format"),
    ] {
        assert_refused(try_topology(text), 2, cause);
    }
}
